// What the views ask of their surroundings, and the shapes that they share.

/**
 * Where the views get their data. report.html embeds it (embedded.js); the workbench serves it.
 *
 * | Document    | Content                                                       | Made in       |
 * |-------------|---------------------------------------------------------------|---------------|
 * | overview    | Counts, charts, warnings, the workflow, the applied verdicts  | the node      |
 * | links/PAGE  | A page of the crosslinks, surest first, as columns            | links.py      |
 * | csms/LINK   | A crosslink's CSMs, best first, as columns                    | links.py      |
 * | spectrum/N  | The annotated scans of the CSM with this `number`             | spectra.py    |
 * | map         | The linked proteins, and the loop-links                       | links.py      |
 * | network     | The network's layout, at high and at medium confidence        | network.py    |
 * | structures  | Backbones, and each link's distance                           | structures.py |
 * | changes     | The design, and each link's ratios and values                 | quantities.py |
 * | traces/LINK | A crosslink's MS1 traces                                      | quantities.py |
 *
 * @typedef {object} Source
 * @property {(name: string) => Promise<any>} read A document, or null if there is none of that name.
 * @property {() => Promise<Verdict[]>} verdicts Those made since the run. They override the overview's.
 * @property {(verdict: Verdict) => Promise<void>} [saveVerdict] Without it, verdicts last until the page closes.
 */

/**
 * A row of a decisions file. An empty `decision` takes a verdict back.
 * @typedef {Record<"proteins_a" | "protein_link_a" | "proteins_b" | "protein_link_b" | "decision" | "note", string>} Verdict
 */

/**
 * `first` and `last` are the numbers of its outer residues. Without a FASTA, its linked peptides set them.
 * @typedef {{name: string, gene: string, description: string, first: number, last: number, inFasta: boolean}} Protein
 */

/** @typedef {{protein: Protein, position: number | null}} Place */

/**
 * One peptide of a link.
 * @typedef {object} End
 * @property {string} peptide
 * @property {string} modified In ProForma.
 * @property {number} site The stated residue, counted from 1 in the peptide.
 * @property {number[]} shifts From the stated residue to each that the link may be on. [0] if it is exact.
 * @property {Place[]} places Where the peptide occurs, the leading protein first.
 */

/**
 * A crosslink or a loop-link.
 * @typedef {object} Link
 * @property {any} row Its columns, named as in crosslinks.csv.
 * @property {End[]} ends
 * @property {string} kind intra, inter, homomeric or loop
 * @property {string} decision
 * @property {string} note
 * @property {Span | null} span Its distance on the structure on show, or else its shortest on another.
 * @property {string} trend How it changes in the comparison on show: a key of TRENDS in filter.js, or empty.
 */

/**
 * A link on one structure. `link` is its `crosslink_id`, and null for a loop-link. Its first rod is the
 * measured one, and the others join the same residues in other copies of the protein.
 * @typedef {{link: number | null, structure: string, rods: {chains: string[], ends: number[][]}[], residues: string[], distance: number, status: string, unsure: boolean}} Span
 */

/** @typedef {{side: number, series: string, number: number, carries: string, charge: number, isotope: number, error_ppm: number, stubMass: number | null}} Ion */
/** @typedef {{mz: number, percent: number, ions: Ion[]}} Peak */

/**
 * `side` is null for an MS2 scan, and the peptide that it shows for an MS3 scan.
 * @typedef {{side: number | null, number: number | null, title: string, activation: string, precursor_mz: number | null, peak_count: number, peaks: Peak[]}} Scan
 */

/** @typedef {(value: number) => number} Scale From a value to pixels. */

export {};
