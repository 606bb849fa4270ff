// The counts at each confidence, the run's warnings, and what the views leave out.

/** @import { Session } from "../session.js" */
import { badge, facts, html, muted, plainTable, section } from "../dom.js";
import { records } from "../tables.js";
import { counted, percent, signed, thousands } from "../text.js";

/** @type {Record<string, string>} */
const MEANINGS = {
  Crosslinks: "distinct pairs of linked sites",
  CSMs: "spectra of those crosslinks",
  "Protein pairs": "intra: a protein with itself",
};

/** @type {(names: string[]) => string} */
const fileList = (names) =>
  names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");

/** @type {(counts: Record<string, number>) => number} */
const total = (counts) => Object.values(counts).reduce((sum, count) => sum + count, 0);

/** @type {(level: {name: string, counts: Record<string, number>[]}, limits: Record<string, number>) => HTMLElement} */
const levelCard = ({ name, counts }, limits) => {
  const rows = ["high", "medium", "low"].map((confidence, at) => [
    [at > 0 && "+ ", badge(confidence), confidence in limits && muted(` ${percent(limits[confidence])}`)],
    ...[...Object.values(counts[at]), total(counts[at])].map(thousands),
  ]);
  return html(
    "div",
    { class: "card level" },
    html("h4", {}, name, " ", muted(MEANINGS[name])),
    html("p", { class: "headline" }, html("b", {}, thousands(total(counts[0]))), " at high confidence"),
    plainTable(["FDR", ...Object.keys(counts[0]), "all"], rows, { class: "numbers" }),
  );
};

/** @type {(shifts: {table: any} | null) => string | false} */
const addedModifications = (shifts) => {
  const names = (shifts ? records(shifts.table) : [])
    .filter(({ searched }) => searched)
    .map(
      ({ name, mass, residues }) =>
        (name ?? `${signed(mass, 4)} Da`) + (residues ? ` (${residues.replaceAll(";", ", ")})` : ""),
    );
  return (
    names.length > 0 &&
    `The search found and added modifications beyond your settings: ${names.join(", ")}. Quality has their counts.`
  );
};

/** @type {(session: Session) => HTMLElement} */
export const summaryView = ({ overview }) => {
  const {
    inputs,
    fasta,
    linkers,
    levels,
    limits,
    exact,
    range,
    loop_links,
    warnings,
    notes,
    curation,
    mass_shifts,
  } = overview;
  return section(
    "summary",
    "Summary",
    facts([
      ["Input", fileList(inputs)],
      ["Database", fileList(fasta)],
      ["Linker", linkers.join(", ")],
    ]),
    html(
      "div",
      { class: "row levels" },
      levels.map((/** @type {any} */ level) => levelCard(level, limits)),
    ),
    html(
      "p",
      { id: "site-counts" },
      `At high confidence: ${counted(exact, "crosslink")} with exact sites, and ${thousands(range)} with a range of possible residues.`,
      loop_links > 0 && ` Also ${counted(loop_links, "loop-link")}, within one peptide.`,
    ),
    html(
      "p",
      { class: "muted" },
      "An intra link joins two sites of one protein, and an inter link two proteins. A homomeric link needs two ",
      "copies of one protein. The FDR is the share of matches expected to be wrong. Each row includes those above ",
      "it, and low means not accepted.",
    ),
    warnings.map((/** @type {string} */ text) =>
      html("p", { class: "notice warning" }, html("b", {}, "Warning."), " ", text),
    ),
    [addedModifications(mass_shifts), curation, ...notes].map(
      (text) => text && html("p", { class: "notice" }, html("b", {}, "Note."), " ", text),
    ),
  );
};
