// Keeping a page in step with the server.
import { useEffect, useState } from "../vendor/libraries.js";
import { get } from "./api.js";
import { useSetup } from "./setup.js";

const POLL_MILLISECONDS = 1000;

/**
 * The answer to `ask`, which is asked again whenever the question changes. Until the new answer has come the
 * last one stays, with `isCurrent` false. A question of null asks nothing.
 * @template Question
 * @param {Question | null} question
 * @param {(question: Question) => Promise<any>} ask
 * @param {number} delay Milliseconds to wait for further changes.
 * @returns {{value: any, error: string | null, isCurrent: boolean}}
 */
export function useAnswer(question, ask, delay = 0) {
  const key = JSON.stringify(question);
  const [answer, setAnswer] = useState({ key: "null", value: null, error: null });
  useEffect(() => {
    if (question === null) return setAnswer({ key, value: null, error: null });
    let isWanted = true;
    const timer = setTimeout(async () => {
      const outcome = await ask(question).then(
        (value) => ({ value, error: null }),
        (error) => ({ value: null, error: error.message }),
      );
      if (isWanted) setAnswer({ key, ...outcome });
    }, delay);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [key]);
  return { value: answer.value, error: answer.error, isCurrent: answer.key === key };
}

/**
 * A route's answer, fetched again every second while the tab can be seen.
 * @param {string} route
 * @param {Record<string, string>} query
 * @returns {{value: any, error: string | null, refresh: () => void}}
 */
export function usePolled(route, query = {}) {
  const [answer, setAnswer] = useState({ value: null, error: null });
  const [round, setRound] = useState(0);
  useEffect(() => {
    let isWanted = true;
    async function poll() {
      try {
        const value = document.hidden ? null : await get(route, query);
        if (isWanted && value) setAnswer({ value, error: null });
      } catch (/** @type {any} */ error) {
        if (isWanted) setAnswer(({ value }) => ({ value, error: error.message }));
      }
      setTimeout(() => isWanted && poll(), POLL_MILLISECONDS);
    }
    poll();
    return () => {
      isWanted = false;
    };
  }, [route, JSON.stringify(query), round]);
  return { ...answer, refresh: () => setRound((last) => last + 1) };
}

/**
 * State that outlasts a reload of the tab.
 * @template Value
 * @param {string} name
 * @param {Value} first
 */
export function useKeptState(name, first) {
  const key = `${useSetup().root} ${name}`;
  const state = useState(
    () => /** @type {Value} */ (JSON.parse(sessionStorage.getItem(key) ?? "null") ?? first),
  );
  useEffect(() => sessionStorage.setItem(key, JSON.stringify(state[0])), [state[0]]);
  return state;
}

/** Makes the browser ask before the tab is closed or loaded anew. @param {boolean} hasUnsavedWork */
export function useLeavingGuard(hasUnsavedWork) {
  useEffect(() => {
    const ask = (/** @type {Event} */ event) => hasUnsavedWork && event.preventDefault();
    addEventListener("beforeunload", ask);
    return () => removeEventListener("beforeunload", ask);
  }, [hasUnsavedWork]);
}
