// Dialogs, and questions that a page can wait for.
import { html, useEffect, useId, useRef, useState } from "../vendor/libraries.js";
import { post, Refusal } from "./api.js";

const WOULD_OVERWRITE = 409;

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} text
 * @property {string} [yes] The label of the button that agrees. Without it, the dialog only informs.
 * @property {string} [typed] The first content of a text field.
 */

/** @type {(question: Question & {answer: (value: string | null) => void}) => void} */
let show = () => {};

/** @param {Question} question @returns {Promise<string | null>} What was typed, or null for a no. */
export const ask = (question) => new Promise((answer) => show({ ...question, answer }));

/** @param {Question} question */
export const confirmed = async (question) => (await ask(question)) !== null;

/**
 * Does something that the user asked for, and says why if it fails.
 * @param {() => Promise<unknown>} action
 */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    await ask({ title: "That did not work", text: error.message });
  }
}

/**
 * Posts, and asks first if that would overwrite something. Null means no.
 * @param {string} route
 * @param {object} body
 */
export async function postCarefully(route, body) {
  try {
    return await post(route, body);
  } catch (error) {
    if (!(error instanceof Refusal && error.status === WOULD_OVERWRITE)) throw error;
    const agrees = await confirmed({ title: "Replace?", text: error.message, yes: "Replace" });
    return agrees ? post(route, { ...body, overwrite: true }) : null;
  }
}

/** @param {{title: string, onClose: () => void, className?: string, children: any}} props */
export function Dialog({ title, onClose, className, children }) {
  const element = useRef(/** @type {HTMLDialogElement | null} */ (null));
  const heading = useId();
  useEffect(() => {
    const opener = /** @type {HTMLElement | null} */ (document.activeElement);
    element.current?.showModal();
    return () => opener?.focus();
  }, []);
  // `nokey` keeps the Delete key from the canvas behind.
  return html`
    <dialog ref=${element} className="nokey ${className ?? ""}" aria-labelledby=${heading} onClose=${onClose}>
      <h2 id=${heading}>${title}</h2>
      ${children}
    </dialog>`;
}

/** Shows what `ask` asks. */
export function Questions() {
  const [question, setQuestion] = useState(/** @type {Parameters<typeof show>[0] | null} */ (null));
  useEffect(() => {
    show = setQuestion;
  }, []);
  if (!question) return null;

  const close = (/** @type {string | null} */ value) => {
    setQuestion(null);
    question.answer(value);
  };
  const submit = (/** @type {any} */ event) => {
    event.preventDefault();
    close(event.target.elements.typed?.value ?? "");
  };
  const field = html`
    <label className="stacked">
      ${question.text}
      <input name="typed" required defaultValue=${question.typed}
        onFocus=${(/** @type {any} */ event) => event.target.select()} />
    </label>`;
  return html`
    <${Dialog} key=${question.text} title=${question.title} onClose=${() => close(null)}>
      <form onSubmit=${submit}>
        ${question.typed === undefined ? html`<p>${question.text}</p>` : field}
        <div className="actions">
          <button type="button" onClick=${() => close(null)}>${question.yes ? "Cancel" : "Close"}</button>
          ${question.yes && html`<button className="primary">${question.yes}</button>`}
        </div>
      </form>
    <//>`;
}
