// The linked peptides, one above the other, with a hook at each bond that an ion shows.

/** @import { End, Ion } from "../types.js" */
import { svg } from "../dom.js";
import { grouped } from "../tables.js";
import { SIDE_NAMES } from "../text.js";
import { label } from "./axes.js";

/** @typedef {Pick<End, "modified" | "site" | "shifts"> & {side: number}} Peptide */

const [WIDEST_STEP, ROW, MARGIN] = [27, 62, 44];
const MIN_STEP_FOR_NAMES = 19; // pixels from one residue to the next

/**
 * Each residue of a ProForma peptide with its modifications; those of the termini go to the outer ones.
 * @param {string} modified
 */
export function residuesOf(modified) {
  /** @type {{letter: string, labels: string[]}[]} */
  const residues = [];
  /** @type {string[]} */
  const nTerminal = [];
  for (const [, name, letter] of modified.matchAll(/<[^>]*>|\[((?:[^[\]]|\[[^\]]*\])*)\]|([A-Z])/g)) {
    if (letter) residues.push({ letter, labels: residues.length ? [] : nTerminal });
    else if (name) (residues.at(-1)?.labels ?? nTerminal).push(name);
  }
  return residues;
}

/**
 * N-terminal ions hook left below the letters, C-terminal ones right above them.
 * @type {(ions: Ion[], length: number, step: number) => any}
 */
const hooks = (ions, length, step) => {
  /** @type {(ion: Ion) => boolean} */
  const isPrefix = (ion) => "bc".includes(ion.series);
  const bonds = grouped(
    ions.filter((ion) => ion.series !== "P"),
    (ion) => `${isPrefix(ion)} ${ion.number}`,
  );
  return [...bonds.values()].map((found) => {
    const [ion] = found;
    const name = [...new Set(found.map(({ series }) => series))].sort().join("") + ion.number;
    const [x, way] = isPrefix(ion) ? [ion.number * step, 1] : [(length - ion.number) * step, -1];
    return [
      svg("path", { class: "cleavage", d: `M${x} 0v${11 * way}l${-5 * way} ${4 * way}` }),
      step >= MIN_STEP_FOR_NAMES && label(x - 4 * way, 3 + 21 * way, name, "ion middle"),
    ];
  });
};

/** @type {(peptide: Peptide, ions: Ion[], step: number) => any} */
const peptideRow = ({ modified, site, shifts, side }, ions, step) => {
  const residues = residuesOf(modified);
  const letters = residues.map(({ letter, labels }, at) =>
    svg(
      "g",
      { transform: `translate(${(at + 0.5) * step} 0)` },
      svg("title", {}, [`${letter}${at + 1}`, ...labels].join(", ")),
      labels.length > 0 && svg("circle", { class: "modification", r: Math.min(0.5 * step, 10.5) }),
      label(0, 5, letter, shifts.includes(at + 1 - site) ? "residue site middle" : "residue middle"),
    ),
  );
  const name = SIDE_NAMES[side] + (modified.startsWith("<15N>") ? " ¹⁵N" : "");
  return [label(-6, 5, name, "end"), letters, hooks(ions, residues.length, step)];
};

/**
 * One peptide or two, with their link sites in line.
 * @type {(peptides: Peptide[], ions: Ion[], width: number) => {shapes: SVGElement, height: number}}
 */
export const sequences = (peptides, ions, width) => {
  const before = Math.max(...peptides.map(({ site }) => site));
  const after = Math.max(...peptides.map(({ modified, site }) => residuesOf(modified).length - site));
  const step = Math.min(WIDEST_STEP, (width - 1.5 * MARGIN) / (before + after));
  const left = Math.max((width - (before + after) * step) / 2, MARGIN);
  const rows = peptides.map((peptide, row) =>
    svg(
      "g",
      {
        class: `side-${peptide.side}`,
        transform: `translate(${left + (before - peptide.site) * step} ${(row + 0.5) * ROW})`,
      },
      peptideRow(
        peptide,
        ions.filter((ion) => ion.side === peptide.side),
        step,
      ),
    ),
  );
  const bridge =
    rows.length > 1 && svg("path", { d: `M${left + (before - 0.5) * step} ${ROW / 2 + 11}v${ROW - 22}` });
  const style = `--letter: ${Math.min(17, 1.15 * step)}px`;
  return { shapes: svg("g", { class: "sequences", style }, bridge, rows), height: rows.length * ROW };
};
