// Choosing files where they lie. Nothing is uploaded.
import { get } from "../shared/api.js";
import { Dialog } from "../shared/dialogs.js";
import { useAnswer } from "../shared/hooks.js";
import { Chips, FieldError } from "../shared/parts.js";
import { useSetup } from "../shared/setup.js";
import { counted, size } from "../shared/text.js";
import { html, useEffect, useRef, useState } from "../vendor/libraries.js";

/**
 * @typedef {{name: string, path: string, kind: "file" | "folder" | "outside", bytes?: number}} Entry
 * @typedef {object} Wanted
 * @property {string} noun What the files are, as in "spectrum files".
 * @property {string[]} suffixes
 * @property {boolean} [isSingle]
 */

const lastPart = (/** @type {string} */ path) => path.split("/").at(-1) || path;

/** The next dialog opens where the last one was left, since an experiment's files lie together. */
let lastFolder = /** @type {string | null} */ (null);

/** @param {Wanted & {paths: string[], onChange: (paths: string[]) => void}} props */
export function FileField({ paths, onChange, ...wanted }) {
  const [isOpen, setOpen] = useState(false);
  const take = (/** @type {string[]} */ chosen) => {
    setOpen(false);
    onChange(wanted.isSingle ? chosen : [...new Set([...paths, ...chosen])]);
  };
  return html`
    <div className="file-field">
      <${Chips} items=${paths} shown=${lastPart} onChange=${onChange} />
      <button onClick=${() => setOpen(true)}>Choose ${wanted.noun}…</button>
      ${
        paths.length > 3 &&
        html`<button className="quiet" onClick=${() => onChange([])}>
          Remove all ${paths.length}
        </button>`
      }
      ${isOpen && html`<${FileDialog} ...${wanted} onChoose=${take} onClose=${() => setOpen(false)} />`}
    </div>`;
}

/** @param {Wanted & {onChoose: (paths: string[]) => void, onClose: () => void}} props */
function FileDialog({ noun, suffixes, isSingle, onChoose, onClose }) {
  const { root, data } = useSetup();
  const [folder, setFolder] = useState(lastFolder ?? data[0] ?? ".");
  const [showsAll, setShowsAll] = useState(suffixes.length === 0);
  const [chosen, setChosen] = useState(/** @type {string[]} */ ([]));
  const { value: listing, error } = useAnswer(folder, (path) => get("folder", { path }));
  const list = useRef(/** @type {HTMLElement | null} */ (null));
  useEffect(() => {
    lastFolder = listing?.path ?? lastFolder;
    list.current?.focus(); // the button that led here is gone
  }, [listing]);

  const fits = (/** @type {Entry} */ { name, kind }) =>
    showsAll ||
    kind !== "file" ||
    suffixes.some((suffix) => name.toLowerCase().replace(/\.gz$/, "").endsWith(suffix));
  /** @type {Entry[]} */
  const entries = listing?.entries.filter(fits) ?? [];
  const files = entries.filter(({ kind }) => kind === "file").map(({ path }) => path);
  const hidden = (listing?.entries.length ?? 0) - entries.length;
  const chooseAll = () => setChosen([...new Set([...chosen, ...files])]);
  const toggle = (/** @type {string} */ path) =>
    setChosen(
      chosen.includes(path) ? chosen.filter((one) => one !== path) : [...(isSingle ? [] : chosen), path],
    );

  /** @param {Entry} entry */
  function row({ name, path, kind, bytes }) {
    if (kind === "folder")
      return html`<button className="subfolder" onClick=${() => setFolder(path)}>${name}</button>`;
    if (kind === "outside")
      return html`<p className="muted">${name} is a link that leads out of the workbench's folders.</p>`;
    return html`
      <label>
        <input type=${isSingle ? "radio" : "checkbox"} name="file" aria-label=${name}
          checked=${chosen.includes(path)} onChange=${() => toggle(path)} />
        <span>${name}</span>
        <span className="muted">${bytes === undefined ? "" : size(bytes)}</span>
      </label>`;
  }

  return html`
    <${Dialog} title="Choose ${noun}" className="file-dialog" onClose=${onClose}>
      <div className="line wraps">
        <button disabled=${!listing?.parent} onClick=${() => setFolder(listing.parent)}>↑ Up</button>
        <button title=${root} onClick=${() => setFolder(".")}>Workbench folder</button>
        ${data.map(
          (path) => html`<button key=${path} title=${path} onClick=${() => setFolder(path)}>
            ${lastPart(path)}
          </button>`,
        )}
      </div>
      <p className="muted place">${folder === "." ? root : folder}</p>
      <${FieldError} text=${error} />
      <ul className="entries" ref=${list} tabIndex="-1" aria-label="Files and folders">
        ${entries.map((entry) => html`<li key=${entry.path}>${row(entry)}</li>`)}
        ${
          listing &&
          entries.length === 0 &&
          html`<li className="empty">
            No ${suffixes.join(", ")} files here.
          </li>`
        }
      </ul>
      <div className="line wraps">
        <label className="check">
          <input type="checkbox" checked=${showsAll} onChange=${() => setShowsAll(!showsAll)} />
          Show all files${hidden > 0 && ` (${hidden} more)`}
        </label>
        ${
          !isSingle &&
          files.length > 1 &&
          html`<button className="quiet" onClick=${chooseAll}>
            Select all ${files.length}
          </button>`
        }
      </div>
      <p className="muted">
        Files somewhere else? Copy them into the workbench folder, or start it again
        as <code>annika app --data FOLDER</code>.
      </p>
      <div className="actions">
        <button onClick=${onClose}>Cancel</button>
        <button className="primary" disabled=${chosen.length === 0} onClick=${() => onChoose(chosen)}>
          Use ${chosen.length ? counted(chosen.length, "file") : "files"}
        </button>
      </div>
    <//>`;
}
