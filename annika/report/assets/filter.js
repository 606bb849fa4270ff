// The one filter that every view follows.

/** @import { End, Link, Protein } from "./types.js" */
import { CONFIDENCES } from "./links.js";

/**
 * An empty value lets every link pass. `groups` are one protein or a pair, chosen in the network.
 * @typedef {Record<"confidence" | "text" | "kind" | "site" | "verdict" | "distance" | "trend", string> & {groups: string[]}} Filter
 */

export const NO_FILTER = { text: "", kind: "", site: "", verdict: "", distance: "", trend: "", groups: [] };

export const TRENDS = {
  up: "rises",
  down: "falls",
  steady: "no significant change",
  only: "seen on one side only",
  untested: "not tested",
};

/** The filter's menus: each one's values, with their labels. */
export const CHOICES = {
  confidence: { high: "high confidence", medium: "high and medium", low: "every confidence" },
  kind: { "": "any type", intra: "intra", inter: "inter", homomeric: "homomeric" },
  site: { "": "any site", exact: "exact sites", range: "ranges" },
  verdict: { "": "any verdict", none: "no verdict yet", keep: "kept", reject: "rejected" },
  distance: { "": "any distance", satisfied: "satisfied", violated: "violated", none: "not measured" },
  trend: { "": "any change", changed: "rises or falls", ...TRENDS },
};

const SITE = /^([a-z]?)(0|-?[1-9]\d*)$/;
const MIN_PEPTIDE_LETTERS = 3;

/** @type {WeakMap<Protein, string[]>} */
const wordsByProtein = new WeakMap();

/** @type {(protein: Protein) => string[]} */
const wordsOf = (protein) => {
  let words = wordsByProtein.get(protein);
  if (!words) {
    const text = `${protein.name} ${protein.gene} ${protein.description}`.toLowerCase();
    words = [...text.split(/[\s,()]+/), ...text.split(/[^\p{L}\p{N}]+/u)];
    wordsByProtein.set(protein, words);
  }
  return words;
};

/**
 * One typed word. If it is some protein's accession or gene, it means that protein alone: RPL1 does not find
 * RPL10. Otherwise it is a site, the start of a word in a protein's names, or part of a peptide.
 * @param {string} word
 * @param {Protein[]} all
 */
const termOf = (word, all) => {
  const named = all.filter(({ name, gene }) => name.toLowerCase() === word || gene.toLowerCase() === word);
  const site = word.match(SITE);
  /** @type {(own: string) => boolean} */
  const fits = (own) => (site ? own === word : own.startsWith(word));
  const proteins = new Set(named.length ? named : all.filter((protein) => wordsOf(protein).some(fits)));
  const letters = word.toUpperCase();
  const isSequence = !named.length && !site && word.length >= MIN_PEPTIDE_LETTERS;
  return {
    proteins,
    isSite: Boolean(site) && !named.length,
    /** @type {(end: End, place?: End["places"][0]) => boolean} */
    matches(end, place) {
      if (place && proteins.has(place.protein)) return true;
      if (site && place && place.position !== null) {
        const shift = Number(site[2]) - place.position;
        return end.shifts.includes(shift) && (!site[1] || end.peptide[end.site - 1 + shift] === letters[0]);
      }
      if (!isSequence) return false;
      if (end.peptide.includes(letters)) return true;
      return end.modified !== end.peptide && end.modified.toUpperCase().includes(letters);
    },
  };
};

/**
 * What the search box asks for: every word must fit, and a site must lie on the protein that is named beside
 * it. "P1 K5 P2" finds the links from K5 of P1 to anywhere, if one of their ends is on P2.
 * @type {(text: string, all: Protein[]) => {passes: (link: Link) => boolean, proteins: Set<Protein>}}
 */
export const searchOf = (text, all) => {
  const words = text
    .toLowerCase()
    .split(/[\s,×()]+/)
    .filter(Boolean);
  /** @type {ReturnType<typeof termOf>[][]} Each clause must fit one place of one end. */
  const clauses = [];
  for (const term of words.map((word) => termOf(word, all))) {
    const last = clauses.at(-1);
    if (last?.length === 1 && last[0].isSite !== term.isSite) last.push(term);
    else clauses.push([term]);
  }
  /** @type {(clause: typeof clauses[0], end: End) => boolean} */
  const fits = (clause, end) =>
    end.places.length
      ? end.places.some((place) => clause.every((term) => term.matches(end, place)))
      : clause.every((term) => term.matches(end));

  // Two full ends, as in "P1 K5 P1 K5", mean both ends of the link.
  const isPair = clauses.length === 2 && clauses.every((clause) => clause.length === 2);
  return {
    proteins: new Set(clauses.flat().flatMap((term) => (term.isSite ? [] : [...term.proteins]))),
    passes: ({ ends: [a, b] }) =>
      isPair
        ? (fits(clauses[0], a) && fits(clauses[1], b)) || (fits(clauses[0], b) && fits(clauses[1], a))
        : clauses.every((clause) => fits(clause, a) || fits(clause, b)),
  };
};

/**
 * Whether a link passes the filter's menus and its choice of proteins.
 * @type {(filter: Filter, link: Link) => boolean}
 */
export const passesChoices = ({ confidence, kind, site, verdict, distance, trend, groups }, link) => {
  const { row } = link;
  // A link that an earlier run rejected has no other confidence, and is listed when it is asked for.
  const isSureEnough =
    row.confidence === "rejected"
      ? verdict === "reject" || confidence === "low" || link.decision !== "reject"
      : CONFIDENCES.indexOf(row.confidence) <= CONFIDENCES.indexOf(confidence);
  return (
    isSureEnough &&
    (!kind || link.kind === kind) &&
    (!site || row.site === site) &&
    (!verdict || (link.decision || "none") === verdict) &&
    (!distance || (link.span?.status ?? "none") === distance) &&
    (!trend || link.trend === trend || (trend === "changed" && ["up", "down"].includes(link.trend))) &&
    groups.every((group) => link.ends.some(({ places }) => places[0]?.protein.name === group))
  );
};

/**
 * The filter in words, for the caption of a saved figure.
 * @type {(filter: Filter) => string}
 */
export const filterText = (filter) => {
  /** @type {Record<string, any>} */
  const values = filter;
  const chosen = Object.entries(CHOICES).map(
    ([name, labels]) => values[name] && Object(labels)[values[name]],
  );
  return [...chosen, filter.groups.join(" × "), filter.text && `“${filter.text}”`].filter(Boolean).join(", ");
};
