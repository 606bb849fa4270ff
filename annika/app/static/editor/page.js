// The workflow editor. The YAML text is the only state: the canvas and the forms show it, and change it.
import { post } from "../shared/api.js";
import { attempt } from "../shared/dialogs.js";
import { useAnswer, useLeavingGuard } from "../shared/hooks.js";
import { Prose } from "../shared/parts.js";
import { go } from "../shared/route.js";
import { useSetup } from "../shared/setup.js";
import { html, ReactFlowProvider, useEffect, useState } from "../vendor/libraries.js";
import { graphActions } from "./actions.js";
import { Canvas } from "./canvas.js";
import { WorkflowDocument } from "./document.js";
import { OpenDialog, useWorkflowFile } from "./file.js";
import { Palette } from "./palette.js";
import { NodePanel, WorkflowPanel } from "./panel.js";

/**
 * @param {{isShown: boolean, query: Record<string, string>, onUnsaved: (isUnsaved: boolean) => void}} props
 */
export function EditorPage({ isShown, query, onUnsaved }) {
  const { types, version } = useSetup();
  const file = useWorkflowFile();
  const { history } = file;
  const [selected, select] = useState(/** @type {string | null} */ (null));
  const [places, setPlaces] = useState(/** @type {import("./canvas.js").Places | null} */ (null));
  const [showsText, setShowsText] = useState(false);
  const [isOpening, setOpening] = useState(false);
  const question = { text: history.text, name: file.name || "workflow", leaps: history.leaps };
  const answer = useAnswer(question, async (asked) => ({
    ...(await post("workflow/outline", asked)),
    asked,
  }));
  /** @type {(import("./graph.js").Outline & {asked: typeof question}) | null} */
  const outline = answer.value;

  /**
   * @param {{name?: string, run?: string, settings?: string}} source `settings` is JSON, with keys of --set.
   */
  const open = (source) =>
    attempt(async () => {
      setOpening(false);
      if (!(await file.open(source))) return;
      select(null);
      setPlaces(null);
      for (const [key, value] of Object.entries(JSON.parse(source.settings ?? "{}"))) {
        const [first, second] = key.split(".");
        edit((document) =>
          document.set(second ? ["nodes", first, "params", second] : ["common", first], value),
        );
      }
    });
  const save = (/** @type {boolean} */ asksName) => attempt(() => file.save(asksName));
  const run = () =>
    attempt(async () => {
      const workflow = file.isUnsaved || file.isFromRun ? await file.save(false) : file.name;
      if (workflow) go("search", { workflow });
    });

  /** @param {(document: WorkflowDocument) => void} change @param {string} [typingIn] */
  function edit(change, typingIn) {
    history.change((text) => {
      const document = new WorkflowDocument(text);
      const isOld = document.get(["version"]) !== String(version);
      if (isOld && outline?.upgraded && outline.asked.text === text) document.assign([], outline.upgraded);
      change(document);
      return String(document);
    }, typingIn);
  }

  useLeavingGuard(file.isUnsaved);
  useEffect(() => onUnsaved(file.isUnsaved), [file.isUnsaved]);
  useEffect(() => {
    if (!isShown || !(query.name || query.run)) return;
    location.replace("#editor");
    open(query);
  }, [isShown, query]);
  useEffect(() => {
    /** @param {KeyboardEvent} event */
    function shortcut(event) {
      if (!isShown || !(event.ctrlKey || event.metaKey) || document.querySelector("dialog")) return;
      const action = {
        z: event.shiftKey ? history.redo : history.undo,
        y: history.redo,
        s: () => save(false),
      }[event.key.toLowerCase()];
      if (!action) return;
      event.preventDefault();
      action();
    }
    addEventListener("keydown", shortcut);
    return () => removeEventListener("keydown", shortcut);
  });
  if (!isShown) return null;

  const isEmpty = outline?.is_drawn && Object.keys(outline.nodes).length === 0;
  const isText = showsText || outline?.is_drawn === false;
  const unchanged = file.isTemplate ? file.name && "Saving makes your own copy" : "Saved";
  const isValid = Boolean(outline && !outline.problem);
  const typeText = (/** @type {any} */ { target }) => {
    setShowsText(true);
    history.change(() => target.value, "text");
  };

  function drawing() {
    if (!outline) return null;
    const actions = graphActions(outline, types, edit, select);
    const { leaps } = outline.asked;
    const panel =
      selected !== null && Object.hasOwn(outline.nodes, selected)
        ? html`<${NodePanel} key="${selected} ${leaps}" id=${selected} outline=${outline} actions=${actions}
          onClose=${() => select(null)} />`
        : html`<${WorkflowPanel} key=${leaps} outline=${outline} actions=${actions} />`;
    return html`
      <div className="workspace">
        <${Palette} onAdd=${actions.add} />
        <div className="canvas">
          <${ReactFlowProvider}>
            <${Canvas} outline=${outline} places=${places} onPlaces=${setPlaces} selected=${selected}
              onSelect=${select} actions=${actions} />
          <//>
          ${isEmpty && html`<${EmptyCanvas} onOpen=${() => setOpening(true)} />`}
        </div>
        ${panel}
      </div>`;
  }

  return html`
    <main className="editor" aria-busy=${!answer.isCurrent}>
      <div className="toolbar">
        <h1>${file.isFromRun && "Settings of "}${file.name || "New workflow"}</h1>
        <span className="muted">${file.isUnsaved ? "Not saved" : unchanged}</span>
        <div className="line wraps">
          <button onClick=${() => open({})}>New</button>
          <button onClick=${() => setOpening(true)}>Open…</button>
          <button onClick=${() => save(false)}>Save</button>
          <button onClick=${() => save(true)}>Save as…</button>
          <button disabled=${!history.canUndo} onClick=${history.undo} title="Ctrl+Z">Undo</button>
          <button disabled=${!history.canRedo} onClick=${history.redo} title="Ctrl+Y">Redo</button>
          <button disabled=${!places || isText} onClick=${() => setPlaces(null)}>Tidy</button>
          <button aria-pressed=${isText} disabled=${outline?.is_drawn === false}
            onClick=${() => setShowsText(!showsText)}>YAML</button>
          <button className="primary" disabled=${!isValid} onClick=${run}>Run…</button>
        </div>
      </div>
      ${
        isText
          ? html`<textarea className="code" aria-label="The workflow as YAML" spellCheck="false"
            value=${history.text} onChange=${typeText} />`
          : drawing()
      }
      <p className="status ${isValid || isEmpty ? "" : "faulty"}" role="status">
        <${Prose} text=${answer.error ?? (outline ? status(outline) : "")} />
      </p>
      ${
        isOpening &&
        html`<${OpenDialog} onChoose=${(/** @type {string} */ name) => open({ name })}
        onClose=${() => setOpening(false)} />`
      }
    </main>`;
}

/**
 * The first thing to mend, in the canvas's terms where there are such.
 * @param {import("./graph.js").Outline} outline
 */
function status({ nodes, problem, is_drawn }) {
  if (is_drawn && Object.keys(nodes).length === 0) return "The workflow has no nodes yet.";
  const faults = Object.entries(nodes).flatMap(([id, node]) =>
    [...node.problems, ...Object.values(node.errors)].map((text) => `${id}: ${text}`),
  );
  return problem ? (faults[0] ?? problem) : "The workflow is valid.";
}

/** @param {{onOpen: () => void}} props */
const EmptyCanvas = ({ onOpen }) => html`
  <div className="empty">
    <h2>An empty canvas</h2>
    <p>It is easiest to change a workflow that works already.</p>
    <button className="primary" onClick=${onOpen}>Open a workflow…</button>
    <p>
      Or click nodes in the list to add them, starting with a spectrum reader and a protein database.
      Then drag from an output, below a node, to an input of the same colour.
    </p>
  </div>`;
