// The linked peptides, one above the other, with a mark at each bond that an ion shows.
"use strict";

const SIDE_NAMES = ["α", "β"];

/** Each residue of a ProForma peptide with its modifications; those of the termini go to the outer ones. */
function residuesOf(modified) {
  const residues = [];
  const nTerminal = [];
  for (const [, label, letter] of modified.matchAll(/<[^>]*>|\[([^\]]*)\]|([A-Z])/g)) {
    if (letter) residues.push({ letter, labels: residues.length ? [] : nTerminal });
    else if (label) (residues.at(-1)?.labels ?? nTerminal).push(label);
  }
  return residues;
}

const drawSequences = (() => {
  const [STEP, ROW, MARGIN] = [27, 66, 60];

  /** N-terminal ions hook left below the letters, C-terminal ones right above them. */
  function cleavageMarks(ions, length) {
    const isPrefix = (ion) => "bc".includes(ion.series);
    const bonds = grouped(
      ions.filter((ion) => ion.series !== "P"),
      (ion) => `${isPrefix(ion)} ${ion.number}`,
    );
    return [...bonds.values()].map((found) => {
      const [ion] = found;
      const name = [...new Set(found.map(({ series }) => series))].sort().join("") + ion.number;
      const [x, way] = isPrefix(ion) ? [ion.number * STEP, 1] : [(length - ion.number) * STEP, -1];
      return [
        svg("path", { class: "cleavage", d: `M${x} 0v${11 * way}l${-6 * way} ${4 * way}` }),
        svg("text", { class: "ion middle", x: x - 4 * way, y: 3 + 21 * way }, name),
      ];
    });
  }

  function peptideRow(end, side, ions) {
    const residues = residuesOf(end.modified);
    const letters = residues.map(({ letter, labels }, at) =>
      svg(
        "g",
        { transform: `translate(${(at + 0.5) * STEP} 0)` },
        svg("title", {}, [`${letter}${at + 1}`, ...labels].join(", ")),
        labels.length > 0 && svg("circle", { class: "modification", r: 10.5 }),
        svg("text", { class: at + 1 === end.site ? "residue site" : "residue", y: 6 }, letter),
      ),
    );
    const name = SIDE_NAMES[side] + (end.modified.startsWith("<15N>") ? " ¹⁵N" : "");
    return [svg("text", { class: "end", x: -10, y: 5 }, name), letters, cleavageMarks(ions, residues.length)];
  }

  return (link, ions) => {
    const before = Math.max(...link.ends.map((end) => end.site));
    const after = Math.max(...link.ends.map((end) => end.peptide.length - end.site));
    const [width, height] = [(before + after) * STEP + 2 * MARGIN, 2 * ROW];
    const rows = link.ends.map((end, side) =>
      svg(
        "g",
        {
          class: `side-${side}`,
          transform: `translate(${MARGIN + (before - end.site) * STEP} ${(side + 0.5) * ROW})`,
        },
        peptideRow(
          end,
          side,
          ions.filter((ion) => ion.side === side),
        ),
      ),
    );
    const bridge = svg("path", { d: `M${MARGIN + (before - 0.5) * STEP} ${ROW / 2 + 12}v${ROW - 24}` });
    return svg("svg", { class: "sequences", viewBox: `0 0 ${width} ${height}`, width }, bridge, rows);
  };
})();
