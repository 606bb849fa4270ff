// A new search, on one page.
import { FileField } from "../forms/files.js";
import { DemoOffer } from "../runs/demo.js";
import { post } from "../shared/api.js";
import { attempt, postCarefully } from "../shared/dialogs.js";
import { useAnswer, useKeptState, useLeavingGuard } from "../shared/hooks.js";
import { Commands, FieldError, Warnings, withText } from "../shared/parts.js";
import { go } from "../shared/route.js";
import { useSetup } from "../shared/setup.js";
import { freeName } from "../shared/text.js";
import { html, useEffect, useRef, useState } from "../vendor/libraries.js";
import { DesignGrid, rowsFor } from "./design.js";
import { Method, useMethod } from "./method.js";

const TYPING_PAUSE = 200; // milliseconds
/** @type {Record<string, string[]>} */
const NO_FILES = { inputs: [], fasta: [], structure: [], design: [] };
/** @type {Record<string, {title: string, noun: string, help: string}>} */
const FIELDS = {
  inputs: {
    title: "Spectra",
    noun: "spectrum files",
    help: "Thermo RAW, timsTOF .d, mzML, mzXML or MGF. Give all files of one experiment together.",
  },
  fasta: {
    title: "Proteins",
    noun: "FASTA files",
    help: "The proteins that can be in the sample, without decoys: annika adds its own.",
  },
  structure: {
    title: "Structures",
    noun: "structures",
    help: "PDB or mmCIF files, on which the links are measured and shown.",
  },
  design: {
    title: "Design",
    noun: "a design",
    help: "To compare conditions: a table that says which sample and condition each file holds.",
  },
};

/** @param {{isShown: boolean, query: Record<string, string>, runs: any[] | null}} props */
export function SearchPage({ isShown, query, runs }) {
  const { suffixes } = useSetup();
  const [files, setFiles] = useKeptState("files", NO_FILES);
  const [typedRows, setTypedRows] = useKeptState(
    "design",
    /** @type {import("./design.js").Row[] | null} */ (null),
  );
  const [typedName, setTypedName] = useKeptState("name", /** @type {string | null} */ (null));
  const [threads, setThreads] = useKeptState("threads", "");
  const [isStarting, setStarting] = useState(false);
  const [refusal, setRefusal] = useState({ form: "", errors: {} });
  const [startedRows, setStartedRows] = useState(typedRows);

  const wasShown = useRef(false); // a reload of another page inspects nothing
  wasShown.current ||= isShown;

  const { inputs, fasta } = files;
  const inspection = useAnswer(
    wasShown.current && inputs.length && fasta.length ? { inputs, fasta } : null,
    (choice) => post("inspection", choice),
    TYPING_PAUSE,
  );
  const method = useMethod(inspection.isCurrent ? inspection.value : null);
  const stem = inputs[0]?.split("/").at(-1)?.split(".")[0];
  const out =
    typedName ?? freeName(stem ? `${stem}-results` : "results", runs?.map(({ name }) => name) ?? []);
  const search = {
    ...files,
    workflow: method.workflow,
    settings: method.settings,
    out,
    threads: Math.floor(Number(threads)) || null,
  };
  const form = { search, typed_design: typedRows ?? [] };
  const check = useAnswer(isShown ? form : null, (asked) => post("search/check", asked), TYPING_PAUSE);
  const found = check.value ?? { errors: {}, notes: {}, stated: {}, spectrum_files: [], design: [] };
  const errors = { ...found.errors, ...(refusal.form === JSON.stringify(form) ? refusal.errors : {}) };

  useLeavingGuard(typedRows !== null && typedRows !== startedRows);
  useEffect(() => {
    if (!isShown || !query.workflow) return;
    location.replace("#search");
    method.choose(query.workflow);
  }, [isShown, query]);
  useEffect(() => {
    if (found.spectrum_files.length) setTypedRows((rows) => rows && rowsFor(rows, found.spectrum_files));
  }, [found.spectrum_files.join("\n")]);
  useEffect(
    () => document.querySelector(".search .field-error")?.scrollIntoView({ block: "center" }),
    [refusal],
  );
  if (!isShown) return null;

  async function start() {
    setStarting(true);
    await attempt(async () => {
      const answer = await postCarefully("search", form);
      if (answer?.errors) setRefusal({ form: JSON.stringify(form), errors: answer.errors });
      if (!answer?.run) return;
      setTypedName(null);
      setStartedRows(typedRows);
      go("run", { name: answer.run });
    });
    setStarting(false);
  }

  /** Files that the workflow names must not be used unseen. @param {string} name @param {string} what */
  const stated = (name, what) =>
    found.stated[name] &&
    html`<${Warnings} texts=${[`The workflow itself brings ${what}: ${found.stated[name].join(", ")}`]} />`;

  /** @param {string} name @param {any} [more] */
  const field = (name, more) => html`
    <div className="parameter" data-field=${name} role="group" aria-label=${FIELDS[name].title}>
      <div className="heading"><b>${FIELDS[name].title}</b></div>
      <p className="help">${FIELDS[name].help}</p>
      <${FileField} noun=${FIELDS[name].noun} suffixes=${suffixes[name]} paths=${files[name]}
        isSingle=${name === "design"}
        onChange=${(/** @type {string[]} */ paths) => {
          setFiles({ ...files, [name]: paths });
          if (name === "design") setTypedRows(null);
        }} />
      ${more}
      ${stated(name, "these files, unless you choose others")}
      ${found.notes[name]?.map(
        (/** @type {string} */ text) => html`<p key=${text} className="understood">
          ${text}
        </p>`,
      )}
      <${FieldError} text=${errors[name]} />
    </div>`;

  // An edit of a loaded design makes a typed one. The file itself is never changed.
  const type = (/** @type {import("./design.js").Row[]} */ rows) => {
    setTypedRows(rows);
    setFiles((last) => ({ ...last, design: [] }));
  };
  const startTyping = () => type(rowsFor([], found.spectrum_files));
  const rows = typedRows ?? (files.design.length && found.design.length ? found.design : null);
  const grid = html`
    <div className="design">
      ${
        !rows &&
        html`<button disabled=${!found.spectrum_files.length} onClick=${startTyping}>
          Type it in a grid
        </button>`
      }
      ${
        typedRows &&
        html`<button className="quiet" onClick=${() => setTypedRows(null)}>
          Remove the design
        </button>`
      }
      ${rows && html`<${DesignGrid} rows=${rows} files=${found.spectrum_files} onChange=${type} />`}
    </div>`;
  const hasFaultyFile = Boolean(errors.inputs || errors.fasta);

  function obstacle() {
    if (isStarting) return "Checking the files…";
    if (Object.keys(errors).length > 0) return "First mend what is marked in red.";
    if (method.workflow) return null;
    return inputs.length && fasta.length ? "Waiting for a workflow." : "Waiting for spectra and proteins.";
  }

  return html`
    <main className="page search">
      <h1>New search</h1>
      ${runs?.length === 0 && html`<${DemoOffer} />`}
      <section className="card">
        <h2><span className="step">1</span>Files</h2>
        <div className="columns">
          ${field("inputs")}
          ${field("fasta")}
        </div>
      </section>
      <section className="card">
        <h2><span className="step">2</span>Linker and settings</h2>
        <${Method} method=${method} inspection=${hasFaultyFile ? null : inspection}
          error=${errors.workflow} />
      </section>
      <section className="card">
        <h2>
          <span className="step">3</span>Structures and quantities <span className="muted">optional</span>
        </h2>
        ${field("structure")}
        ${field("design", grid)}
      </section>
      <section className="card">
        <h2><span className="step">4</span>Start</h2>
        <div className="columns">
          <div className="parameter" data-field="out">
            <div className="heading"><label htmlFor="out">Name of the results</label></div>
            <input id="out" value=${out} onChange=${withText(setTypedName)} />
            <p className="help">A new folder, inside the workbench folder.</p>
            <${FieldError} text=${errors.out} />
          </div>
          <div className="parameter">
            <div className="heading"><label htmlFor="threads">Cores to use</label></div>
            <input id="threads" type="number" min="1" placeholder="All" value=${threads}
              onChange=${withText(setThreads)} />
            <p className="help">Fewer leave room for other work. The results are the same.</p>
          </div>
        </div>
        ${stated("decisions", "verdicts, which will reject or keep links of this search")}
        <${FieldError} text=${check.error} />
        ${found.command && html`<${Commands} commands=${[found.command]} />`}
        <div className="line start">
          <button className="primary large" disabled=${!method.workflow || isStarting} onClick=${start}>
            Start the search
          </button>
          <span className="muted" role="status">
            ${obstacle()}
          </span>
        </div>
      </section>
    </main>`;
}
