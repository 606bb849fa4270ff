// What `annika inspect` found in the chosen files, and why it advises what it does.
import { Commands, FieldError, Warnings } from "../shared/parts.js";
import { counted, label } from "../shared/text.js";
import { html } from "../vendor/libraries.js";

/**
 * @param {object} props
 * @param {{value: any, error: string | null, isCurrent: boolean}} props.inspection
 * @param {boolean} props.isFollowed Whether the settings are those that it advises.
 * @param {() => void} props.onFollow
 */
export function Inspection({ inspection: { value, error, isCurrent }, isFollowed, onFollow }) {
  if (!isCurrent) {
    return html`
      <p className="notice working" role="status">
        Looking at the spectra for the linker and the mass errors…
        The first time after installing, this takes about a minute.
      </p>`;
  }
  if (error) return html`<${FieldError} text=${error} />`;
  if (!value)
    return html`<p className="muted">
      Choose spectra and proteins above, and annika fills this in from the spectra.
    </p>`;

  const changes = Object.entries(value.settings).map(
    ([key, setting]) => `${label(key.split(".").at(-1) ?? key)} ${setting}`,
  );
  const byLinker = Map.groupBy(value.files, (/** @type {any} */ file) =>
    file.facts.Linker.replace(/^cannot tell/, "not recognised"),
  );
  const reason = (/** @type {[string, any[]]} */ [linker, files]) =>
    html`<li key=${linker}>
      Linker ${linker} (${files.length > 1 ? counted(files.length, "file") : files[0].name}).
    </li>`;
  const facts = (/** @type {any} */ file, /** @type {number} */ place) => html`
    <section key=${place}>
      <h4>${file.name}</h4>
      <dl className="facts">
        ${Object.entries(file.facts).map(
          ([name, text]) => html`<div key=${name}>
            <dt>${name}</dt><dd>${text}</dd>
          </div>`,
        )}
      </dl>
    </section>`;
  return html`
    <div className="inspection">
      <div className="notice" role="status">
        <p>
          ${isFollowed ? "Filled in from the spectra: " : "The spectra suggest "}the workflow <b>
            ${value.workflow}
          </b>
          ${changes.length ? `, with ${changes.join(", ")}. ` : ", as it is. "}
          ${!isFollowed && html`<button className="quiet" onClick=${onFollow}>Use this</button>`}
        </p>
        <ul>
          ${[...byLinker].slice(0, 5).map(reason)}
          ${
            !changes.some((change) => change.includes("tolerance")) &&
            html`<li>
              Nothing in the spectra calls for other tolerances.
            </li>`
          }
        </ul>
        <details>
          <summary>What the files hold</summary>
          ${value.files.map(facts)}
          <${Commands} commands=${[value.command]} />
        </details>
      </div>
      <${Warnings} texts=${value.warnings} />
    </div>`;
}
