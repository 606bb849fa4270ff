// Small parts that several pages use.
import { html, useState } from "../vendor/libraries.js";
import { useSetup } from "./setup.js";

/** A text in which `backticks` mark code, as in the nodes' help. @param {{text: string}} props */
export const Prose = ({ text }) =>
  text.split("`").map((part, place) => (place % 2 ? html`<code key=${place}>${part}</code>` : part));

/** @param {{text: string | null | undefined, id?: string}} props */
export const FieldError = ({ text, id }) =>
  text ? html`<p className="field-error" id=${id} role="alert"><${Prose} text=${text} /></p>` : null;

/** @param {{texts: string[]}} props */
export const Warnings = ({ texts }) =>
  texts.map((text) => html`<p key=${text} className="notice warning"><${Prose} text=${text} /></p>`);

/** A change handler that passes on the field's text. @param {(text: string) => unknown} take */
export const withText = (take) => (/** @type {any} */ event) => take(event.target.value);

/** @param {{name: string, onClick: () => void}} props */
export const RemoveButton = ({ name, onClick }) =>
  html`<button className="quiet" aria-label="Remove ${name}" onClick=${onClick}>×</button>`;

/**
 * Chosen things, each of which can be removed.
 * @param {{items: string[], shown?: (item: string) => string, onChange: (items: string[]) => void}} props
 */
export function Chips({ items, shown = String, onChange }) {
  const chip = (/** @type {string} */ item) => html`
    <li key=${item} title=${item}>
      <span>${shown(item)}</span>
      <${RemoveButton} name=${item} onClick=${() => onChange(items.filter((other) => other !== item))} />
    </li>`;
  return items.length > 0 && html`<ul className="chips">${items.map(chip)}</ul>`;
}

/** @param {{texts: string[]}} props */
export const Options = ({ texts }) => texts.map((text) => html`<option key=${text}>${text}</option>`);

/** Keeps an option on one line. @param {string} part @param {number} place */
const unbroken = (part, place) => (place % 2 ? [" ", html`<span key=${place}>${part.trim()}</span>`] : part);

/** Command lines to copy. @param {{commands: string[]}} props */
export function Commands({ commands }) {
  const [copied, setCopied] = useState("");
  const text = commands.join("\n");
  const copy = () => navigator.clipboard.writeText(text).then(() => setCopied(text));
  return html`
    <div className="commands">
      <p className="muted">The same in a terminal, in the folder ${useSetup().root}</p>
      <div className="line">
        <pre>${commands.map(
          (command) => html`<code key=${command}>
            ${command.split(/( --[a-z]+)/).map(unbroken)}</code>`,
        )}
        </pre>
        <button onClick=${copy}>${copied === text ? "Copied" : "Copy"}</button>
      </div>
    </div>`;
}
