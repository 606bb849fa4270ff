// The workflow file in the editor: its text, and opening and saving it.
import { get } from "../shared/api.js";
import { ask, confirmed, Dialog, postCarefully } from "../shared/dialogs.js";
import { useAnswer } from "../shared/hooks.js";
import { FieldError } from "../shared/parts.js";
import { useSetup } from "../shared/setup.js";
import { html, useState } from "../vendor/libraries.js";
import { useHistory } from "./history.js";

export function useWorkflowFile() {
  const blank = `version: ${useSetup().version}\n`;
  // A template is never written to: a shipped workflow, a run's settings, or the blank one.
  const untitled = { name: "", text: blank, revision: null, isTemplate: true, isFromRun: false };
  const [file, setFile] = useState(untitled);
  const history = useHistory(blank);
  const isUnsaved = history.text !== file.text;

  const mayDiscard = async () =>
    !isUnsaved ||
    confirmed({
      title: "Discard your changes?",
      text: "This workflow has changes that are not saved.",
      yes: "Discard",
    });

  /**
   * @param {{name?: string, run?: string}} source A file or shipped workflow, a run, or neither for a blank.
   * @returns {Promise<boolean>}
   */
  async function open({ name, run }) {
    if (!(await mayDiscard())) return false;
    let opened = untitled;
    if (run) opened = { ...untitled, ...(await get("run/settings", { run })), name: run, isFromRun: true };
    if (name) {
      const { text, revision, shipped } = await get("workflow", { name });
      opened = { ...untitled, name, text, revision, isTemplate: shipped };
    }
    setFile(opened);
    history.restart(opened.text);
    return true;
  }

  /**
   * @param {boolean} asksName
   * @returns {Promise<string | null>} The file's name, or null if it was not saved.
   */
  async function save(asksName) {
    const stem = file.name.replaceAll("/", "_") || "workflow";
    const typed = file.isTemplate ? `my_${stem}.yaml` : file.name;
    const question = {
      title: "Save the workflow",
      text: "File name, in the workbench folder",
      typed,
      yes: "Save",
    };
    const name = asksName || file.isTemplate ? await ask(question) : file.name;
    if (!name) return null;
    const { text } = history;
    const revision = name === file.name && !file.isTemplate ? file.revision : null;
    const saved = await postCarefully("workflow", { name, text, revision });
    if (saved) setFile({ ...saved, text, isTemplate: false, isFromRun: false });
    return saved?.name ?? null;
  }

  return { ...file, isUnsaved, history, open, save };
}

/** @param {{onChoose: (name: string) => void, onClose: () => void}} props */
export function OpenDialog({ onChoose, onClose }) {
  const { value, error } = useAnswer("workflows", get);
  const group = (/** @type {string} */ title, /** @type {boolean} */ shipped) => {
    /** @type {any[]} */
    const listed = value?.filter((/** @type {any} */ one) => one.shipped === shipped) ?? [];
    const row = (/** @type {any} */ { name, description }) => html`
      <li key=${name}>
        <button onClick=${() => onChoose(name)}>
          <b>${name}</b> <span className="muted">${description}</span>
        </button>
      </li>`;
    return (
      listed.length > 0 &&
      html`<section><h3>${title}</h3><ul className="workflow-list">${listed.map(row)}</ul></section>`
    );
  };
  return html`
    <${Dialog} title="Open a workflow" className="file-dialog" onClose=${onClose}>
      <${FieldError} text=${error} />
      ${group("Yours, in the workbench folder", false)}
      ${group("Shipped with annika", true)}
      <div className="actions"><button onClick=${onClose}>Cancel</button></div>
    <//>`;
}
