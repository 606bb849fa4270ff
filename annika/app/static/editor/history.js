// A text with undo and redo.
import { useRef, useState } from "../vendor/libraries.js";

/** @param {string} first */
export function useHistory(first) {
  // `leaps` counts the changes that come from outside the fields, which must then show their new values.
  const [state, setState] = useState({ texts: [first], place: 0, typingIn: "", leaps: 0 });
  const latest = useRef(state); // two changes may come before the page is drawn again
  const update = (/** @type {Partial<typeof state>} */ change) => {
    latest.current = { ...latest.current, typingIn: "", ...change };
    setState(latest.current);
  };
  const leap = (/** @type {number} */ steps) => {
    const { texts, place, leaps } = latest.current;
    if (texts[place + steps] !== undefined) update({ place: place + steps, leaps: leaps + 1 });
  };
  return {
    text: state.texts[state.place],
    leaps: state.leaps,
    canUndo: state.place > 0,
    canRedo: state.place < state.texts.length - 1,
    undo: () => leap(-1),
    redo: () => leap(1),
    restart: (/** @type {string} */ text) =>
      update({ texts: [text], place: 0, leaps: latest.current.leaps + 1 }),

    /**
     * @param {(text: string) => string} change
     * @param {string} typingIn Changes in a row to one field are one step.
     */
    change(change, typingIn = "") {
      const { texts, place } = latest.current;
      const text = change(texts[place]);
      if (text === texts[place]) return;
      const kept = texts.slice(0, typingIn && typingIn === latest.current.typingIn ? place : place + 1);
      update({ texts: [...kept, text], place: kept.length, typingIn });
    },
  };
}
