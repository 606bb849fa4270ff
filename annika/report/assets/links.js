// Links and their proteins, made from the rows of the documents, and their names.

/** @import { End, Link, Place, Protein, Span } from "./types.js" */

export const CONFIDENCES = ["high", "medium", "low", "rejected"];

/** @typedef {Map<string, Protein>} Proteins By accession. */

/** @type {(proteins: Proteins, name: string) => Protein} */
const proteinNamed = (proteins, name) => {
  let protein = proteins.get(name);
  if (!protein) {
    protein = { name, gene: "", description: "", first: 1, last: 1, inFasta: false };
    proteins.set(name, protein);
  }
  return protein;
};

/** @type {(row: any, side: string, proteins: Proteins) => End} */
const endOf = (row, side, proteins) => {
  const [peptide, site] = [row[`peptide_${side}`] ?? row.peptide, row[`link_${side}`]];
  /** @type {(name: string, list?: string | null) => string[]} */
  const items = (name, list = row[`${name}_${side}`] ?? row[name]) => (list ? list.split(";") : []);
  const positions = items("protein_link");
  const places = items("proteins").map((name, index) => {
    const [protein, position] = [proteinNamed(proteins, name), positions[index] ? +positions[index] : null];
    if (position !== null) {
      protein.first = Math.min(protein.first, protein.inFasta ? position : position - site + 1);
      protein.last = Math.max(protein.last, position + peptide.length - site);
    }
    return { protein, position };
  });
  const possible = row.site === "range" && positions[0] ? items("possible_links") : [];
  const shifts = possible.length ? possible.map((position) => +position - +positions[0]) : [0];
  return { peptide, modified: row[`modified_${side}`] ?? peptide, site, shifts, places };
};

/**
 * A loop-link's row has one peptide and no `link_type`.
 * @type {(row: any, proteins: Proteins) => Link}
 */
export const linkOf = (row, proteins) => ({
  row,
  ends: [endOf(row, "a", proteins), endOf(row, "b", proteins)],
  kind: row.homomeric ? "homomeric" : (row.link_type ?? "loop"),
  decision: "",
  note: "",
  span: null,
  trend: "",
});

/**
 * The residues that one end may be on, such as K12, as they are numbered at this place. The stated one is first.
 * @type {(end: End, place: Place) => string[]}
 */
export const residuesAt = ({ peptide, site, shifts }, { position }) =>
  position === null
    ? []
    : shifts
        .toSorted((a, b) => +(a !== 0) - +(b !== 0))
        .map((shift) => `${peptide[site - 1 + shift] ?? ""}${position + shift}`);

/**
 * "P1 K12" for an exact end. A range leads with its stated residue: "P1 K12 (or S14)", "P1 K12 (or 3 others)".
 * @type {(end: End, place?: Place) => string}
 */
export const endName = (end, place = end.places[0]) => {
  if (!place) return end.peptide;
  const [stated = "", ...others] = residuesAt(end, place);
  const rest = others.length > 1 ? `${others.length} others` : others[0];
  return `${place.protein.name} ${stated}${rest ? ` (or ${rest})` : ""}`.trim();
};

/** @type {(link: Link) => string} */
export const linkName = (link) => link.ends.map((end) => endName(end)).join(" × ");

/** @type {(link: Link) => boolean} On this page, or by the verdicts that the run applied. */
export const isRejected = ({ decision, row }) => decision === "reject" || row.confidence === "rejected";

/** @type {(link: Link) => boolean} */
export const isPlaced = (link) =>
  link.ends.every(({ places }) => places.length && places[0].position !== null);

/** @type {(span: Span) => string} */
export const spanText = ({ residues, distance, status, unsure }) =>
  `${distance.toFixed(1)} Å, ${status}. In the structure's own numbering: ${residues.join(" to ")}.` +
  (unsure ? " The model is unsure there." : "");
