// Numbers and names as people read them.

/** @param {number} number @param {string} noun */
export const counted = (number, noun) =>
  `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** @type {Record<string, string>} */
const SPELLINGS = {
  ms1: "MS1",
  ms2: "MS2",
  ms3: "MS3",
  fdr: "FDR",
  csm: "CSM",
  csms: "CSMs",
  psms: "PSMs",
  fasta: "FASTA",
  gb: "GB",
  cn: "Cn",
  xlmod: "XLMOD",
  pep: "PEP",
  xiview: "xiView",
  xifdr: "xiFDR",
  mzid: "mzIdentML",
  pepxml: "pepXML",
};

const LABELS = new Map([
  ["high_fdr", "FDR for high confidence"],
  ["medium_fdr", "FDR for medium confidence"],
  ["n_terminal_links", "N-terminal links"],
  ["two_pass_search", "Two-pass search"],
  ["paths", "Files"],
]);

/** A key such as `ms1_tolerance` as a label: "MS1 tolerance". @param {string} key */
export function label(key) {
  const words = key.split("_");
  const capital = (/** @type {string} */ word) => word.charAt(0).toUpperCase() + word.slice(1);
  const spelled = (/** @type {string} */ word) => (Object.hasOwn(SPELLINGS, word) ? SPELLINGS[word] : null);
  return (
    LABELS.get(key) ?? words.map((word, place) => spelled(word) ?? (place ? word : capital(word))).join(" ")
  );
}

/**
 * The stem, or else the first of stem-2, stem-3… that is not taken.
 * @param {string} stem
 * @param {string[]} taken
 */
export function freeName(stem, taken) {
  const lower = taken.map((name) => name.toLowerCase());
  let name = stem;
  for (let number = 2; lower.includes(name.toLowerCase()); number++) name = `${stem}-${number}`;
  return name;
}
