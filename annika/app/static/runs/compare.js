// Setting up a comparison of runs, and of other engines' tables.
import { FileField } from "../forms/files.js";
import { get } from "../shared/api.js";
import { attempt, postCarefully } from "../shared/dialogs.js";
import { useAnswer } from "../shared/hooks.js";
import { withText } from "../shared/parts.js";
import { go } from "../shared/route.js";
import { useSetup } from "../shared/setup.js";
import { freeName } from "../shared/text.js";
import { html, useState } from "../vendor/libraries.js";

/** @param {{runs: any[] | null, first?: string}} props */
export function ComparePage({ runs, first }) {
  const { suffixes } = useSetup();
  const [chosen, setChosen] = useState(first ? [first] : []);
  const [ownFiles, setOwnFiles] = useState(/** @type {Record<string, string[]>} */ ({}));
  const [typedName, setTypedName] = useState(/** @type {string | null} */ (null));
  const sources = useAnswer(chosen, (names) => Promise.all(names.map((run) => get("run/sources", { run }))));
  const used = (/** @type {string} */ kind) => [
    ...new Set(/** @type {any[]} */ (sources.value ?? []).flatMap((one) => one[kind])),
  ];
  /** @type {Record<string, string[]>} */
  const files = { tables: [], fasta: used("fasta"), structure: used("structure"), ...ownFiles };
  const out = typedName ?? freeName("comparison", runs?.map(({ name }) => name) ?? []);
  const results = [...chosen, ...files.tables];
  const waitsFor =
    results.length < 2 ? "Choose at least two searches." : !files.fasta.length && "Choose a FASTA file.";

  const start = () =>
    attempt(async () => {
      const job = { kind: "comparison", results, fasta: files.fasta, structure: files.structure, out };
      const answer = await postCarefully("job", { job });
      if (answer) go("run", { name: answer.run });
    });
  const toggle = (/** @type {string} */ name) =>
    setChosen(chosen.includes(name) ? chosen.filter((one) => one !== name) : [...chosen, name]);
  const box = (/** @type {any} */ { name }) => html`
    <label key=${name} className="check">
      <input type="checkbox" checked=${chosen.includes(name)}
        onChange=${() => toggle(name)} />
      ${name}
    </label>`;
  /** @param {string} kind @param {string} title @param {string} noun @param {string} help */
  const field = (kind, title, noun, help) => html`
    <div className="parameter" role="group" aria-label=${title}>
      <div className="heading"><b>${title}</b></div>
      <p className="help">${help}</p>
      <${FileField} noun=${noun} suffixes=${suffixes[kind] ?? []} paths=${files[kind]}
        onChange=${(/** @type {string[]} */ paths) => setOwnFiles({ ...ownFiles, [kind]: paths })} />
    </div>`;
  return html`
    <main className="page">
      <h1>Compare searches</h1>
      <section className="card">
        <fieldset className="sources">
          <legend>Runs</legend>
          ${runs?.filter((run) => run.state === "finished" && !run.is_comparison).map(box)}
        </fieldset>
        ${field("tables", "Other engines", "tables", "Optional: of MS Annika, pLink, Scout and others.")}
        ${field("fasta", "Proteins", "FASTA files", "Each link is placed in these proteins by its peptides.")}
        ${field("structure", "Structures", "structures", "Optional: to compare the links' distances.")}
        <label className="stacked">
          Name of the comparison <input value=${out} onChange=${withText(setTypedName)} />
        </label>
        <div className="line start">
          <button className="primary large" disabled=${Boolean(waitsFor) || !sources.isCurrent}
            onClick=${start}>Compare</button>
          <span className="muted" role="status">${waitsFor}</span>
        </div>
      </section>
    </main>`;
}
