// What the views share: the links, one filter, one order, one chosen link, and the verdicts.

/** @import { Filter } from "./filter.js" */
/** @import { Link, Protein, Source, Verdict } from "./types.js" */
import { NO_FILTER, passesChoices, searchOf } from "./filter.js";
import { isPlaced, isRejected, linkOf } from "./links.js";
import { records } from "./tables.js";
import { Verdicts } from "./verdicts.js";

/**
 * - filter: other links are listed, or their verdicts have changed.
 * - choice: another link is chosen.
 * - verdict: a verdict or a note was made.
 * - saving: verdicts were saved, or could not be.
 * - spectrum: the user asks to see the chosen link's spectrum.
 * - print, printed: the page is about to be printed, or has been.
 * @typedef {"filter" | "choice" | "verdict" | "saving" | "spectrum" | "print" | "printed"} Change
 */

export class Session {
  /** @type {Filter} */
  filter = { ...NO_FILTER, confidence: "high" };
  /** @type {Link[]} The crosslinks that pass the filter, in the table's order. */
  listed = [];
  /** @type {Link | undefined} One of those. */
  chosen;
  #events = new EventTarget();
  #search = searchOf("", []);
  /** @type {Link[]} */
  #sorted;

  /**
   * @param {Source} source
   * @param {{overview: any, map: any, pages: any[], verdicts: Verdict[]}} documents
   */
  constructor(source, { overview, map, pages, verdicts }) {
    this.source = source;
    this.overview = overview;
    /** @type {Map<string, Protein>} */
    this.proteins = new Map();
    for (const protein of map.proteins) this.proteins.set(protein.name, { ...protein, inFasta: true });
    this.links = pages.flatMap(records).map((row) => linkOf(row, this.proteins));
    this.loops = records(map.loops).map((row) => linkOf(row, this.proteins));
    /** @type {Map<number | null, Link>} */
    this.byId = new Map(this.links.map((link) => [link.row.crosslink_id, link]));
    this.verdicts = new Verdicts(source, [...overview.verdicts, ...verdicts], () => this.tell("saving"));
    for (const link of this.links) this.verdicts.restore(link);
    this.#sorted = this.links;
    // Links of low confidence are mostly wrong, so the views never open on them.
    if (this.links[0]?.row.confidence === "medium") this.filter.confidence = "medium";
  }

  /** @type {(changes: Change[], listener: () => void) => void} */
  on(changes, listener) {
    for (const change of changes) this.#events.addEventListener(change, listener);
  }

  /** @param {Change} change */
  tell(change) {
    this.#events.dispatchEvent(new Event(change));
  }

  /** The proteins that the search box names. */
  get sought() {
    return this.#search.proteins;
  }

  /** @type {(links: Link[], filter?: Filter) => Link[]} */
  passing(links, filter = this.filter) {
    return links.filter((link) => passesChoices(filter, link) && this.#search.passes(link));
  }

  /**
   * A rejected link stays in the table, struck out. Figures leave it out, unless it is asked for.
   * @param {Link} link
   */
  isDrawn(link) {
    return this.filter.verdict === "reject" || !isRejected(link);
  }

  get drawn() {
    return this.listed.filter((link) => this.isDrawn(link));
  }

  /**
   * @param {Partial<Filter>} changes
   * @param {number} place Of the link to choose, if the chosen one is no longer listed.
   */
  setFilter(changes = {}, place = 0) {
    this.filter = { ...this.filter, ...changes };
    if ("text" in changes) this.#search = searchOf(this.filter.text, [...this.proteins.values()]);
    this.listed = this.passing(this.#sorted);
    const before = this.chosen;
    if (!before || !this.listed.includes(before)) this.chosen = this.listed[place] ?? this.listed.at(-1);
    this.tell("filter");
    if (this.chosen !== before) this.tell("choice");
  }

  /**
   * Links with no value come last, and those with equal values stay surest first.
   * @type {(keyOf: (link: Link) => string | number | null, descending: boolean) => void}
   */
  sortBy(keyOf, descending) {
    const keyed = this.links.map((link) => ({ link, key: keyOf(link) }));
    /** @type {(a: any, b: any) => number} */
    const compare = (a, b) =>
      a === null || b === null
        ? +(a === null) - +(b === null)
        : (+(a > b) - +(a < b)) * (descending ? -1 : 1);
    this.#sorted = keyed.sort((a, b) => compare(a.key, b.key)).map(({ link }) => link);
    this.chosen = undefined;
    this.setFilter();
  }

  /** The chosen link's place among those listed. */
  get place() {
    return this.placeIn(this.listed);
  }

  /** @param {Link[]} links */
  placeIn(links) {
    return this.chosen ? links.indexOf(this.chosen) : -1;
  }

  /** @param {Link | undefined} link */
  choose(link) {
    if (!link || link === this.chosen) return;
    this.chosen = link;
    this.tell("choice");
  }

  /** @param {number} rows */
  step(rows) {
    this.choose(this.listed[Math.min(Math.max(this.place + rows, 0), this.listed.length - 1)]);
  }

  /** @param {string} decision Given to the chosen link, or taken back if it has it already. */
  toggleDecision(decision) {
    if (!this.chosen || !isPlaced(this.chosen)) return;
    this.chosen.decision = this.chosen.decision === decision ? "" : decision;
    this.verdicts.record(this.chosen);
    this.setFilter({}, this.place);
    this.tell("verdict");
  }

  /** @param {string} note */
  setNote(note) {
    if (!this.chosen) return;
    this.chosen.note = note;
    this.verdicts.record(this.chosen);
    this.tell("verdict");
  }
}
