// The table of the listed crosslinks. The page on show is always that of the chosen one.

/** @import { Session } from "../session.js" */
/** @import { End, Link } from "../types.js" */
import { badge, button, filled, html, muted, onKeys, section, show, stepButton } from "../dom.js";
import { CONFIDENCES, endName, spanText } from "../links.js";
import { saveCsv } from "../tables.js";
import { counted, probability, SIDE_NAMES, thousands } from "../text.js";
import { linkKeys } from "./curation.js";

const [PAGE_SIZE, MAX_PRINTED] = [10, 2000];
const VERDICTS = new Map([
  ["keep", "kept"],
  ["reject", "rejected"],
]);

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(link: Link) => string | number | null} key What it sorts by.
 * @property {(link: Link) => any} cell
 * @property {string} [class]
 * @property {boolean} [largestFirst]
 */

/**
 * Text that sorts as people expect: P2 before P10, and position -3 before 20 before 100.
 * @type {(end: End) => string | null}
 */
const placeKey = ({ places: [place] }) =>
  place
    ? `${place.protein.name.replace(/\d+/g, (digits) => digits.padStart(12, "0"))} ${2e6 + (place.position ?? 0)}`
    : null;

/** @type {(side: number) => Column[]} */
const endColumns = (side) => [
  {
    title: `Protein ${SIDE_NAMES[side]}`,
    class: "protein",
    key: (link) => placeKey(link.ends[side]),
    cell({ ends: { [side]: end } }) {
      const title = end.places
        .map((place) => `${endName(end, place)} ${place.protein.description}`)
        .join("\n");
      const others = end.places.length - 1;
      return html("span", { title }, others >= 0 && endName(end), others > 0 && muted(` +${others}`));
    },
  },
  {
    title: `Peptide ${SIDE_NAMES[side]}`,
    class: "peptide",
    key: (link) => link.ends[side].peptide,
    cell({
      ends: {
        [side]: { peptide, site, shifts, modified },
      },
    }) {
      const letters = [...peptide].map((letter, at) =>
        shifts.includes(at + 1 - site) ? html("b", {}, letter) : letter,
      );
      return html("span", { class: `side-${side}`, title: modified }, letters);
    },
  },
];

/** @type {(title: string, name: string, format: (value: any) => any, largestFirst?: boolean) => Column} */
const numberColumn = (title, name, format, largestFirst) => ({
  title,
  class: "number",
  largestFirst,
  key: (link) => link.row[name],
  cell: ({ row }) => row[name] !== null && format(row[name]),
});

/** @type {Column} */
const DISTANCE = {
  title: "Å",
  class: "number",
  largestFirst: true,
  key: ({ span }) => span?.distance ?? null,
  cell: ({ span }) =>
    span &&
    html(
      "span",
      { class: `coloured ${span.status}`, title: `${span.structure}: ${spanText(span)}` },
      span.distance.toFixed(1),
    ),
};

/** @type {Column[]} */
const COLUMNS = [
  ...[0, 1].flatMap(endColumns),
  {
    title: "Type",
    key: ({ kind }) => kind,
    cell: ({ kind }) => html("span", { class: `coloured ${kind}` }, kind),
  },
  { title: "Site", key: ({ row }) => row.site, cell: ({ row }) => row.site },
  DISTANCE,
  numberColumn("CSMs", "csm_count", thousands, true),
  numberColumn("Score", "score", (score) => score.toFixed(2), true),
  numberColumn("q-value", "q_value", probability),
  {
    title: "Confidence",
    key: ({ row }) => CONFIDENCES.indexOf(row.confidence),
    cell: ({ row }) => badge(row.confidence),
  },
  {
    title: "Verdict",
    key: ({ decision, note }) => decision || (note ? "with a note" : null),
    cell: ({ decision, note }) => [VERDICTS.get(decision), note && html("span", { title: note }, " ✎")],
  },
];

/**
 * With the columns of crosslinks.csv, so that the file also serves as a decisions file.
 * @type {(session: Session, hasDistances: boolean) => void}
 */
const saveListed = ({ links, listed }, hasDistances) => {
  const measures = hasDistances ? ["structure", "distance", "status"] : [];
  const rows = listed.map(({ row, ends: [a, b], span, decision, note }) => ({
    ...span,
    ...row,
    ...{ modified_a: a.modified, modified_b: b.modified, decision, note },
    confidence: decision === "reject" ? "rejected" : row.confidence,
  }));
  saveCsv("filtered_crosslinks.csv", [...Object.keys(links[0].row), ...measures, "decision", "note"], rows);
};

/** @type {(session: Session, hasDistances: boolean, viewer: HTMLElement) => HTMLElement} */
export const tableView = (session, hasDistances, viewer) => {
  const columns = COLUMNS.filter((column) => hasDistances || column !== DISTANCE);
  const [body, pager, printed] = [
    html("tbody"),
    html("span", { class: "pager", id: "link-pager" }),
    html("caption"),
  ];
  const headers = columns.map((column, at) =>
    html(
      "th",
      { class: column.class },
      button(column.title, () => sortBy(at)),
    ),
  );
  const head = html("thead", {}, html("tr", {}, headers));
  const table = html(
    "table",
    { id: "link-table", tabindex: 0, "aria-label": "Crosslinks" },
    printed,
    head,
    body,
  );

  /** @param {number} at */
  const sortBy = (at) => {
    const before = headers[at].ariaSort;
    const descending = before ? before === "ascending" : Boolean(columns[at].largestFirst);
    for (const header of headers) header.ariaSort = null;
    headers[at].ariaSort = descending ? "descending" : "ascending";
    session.sortBy(columns[at].key, descending);
  };

  /** @param {Link} link */
  const rowOf = (link) => {
    const click = () => {
      session.choose(link);
      session.tell("spectrum");
    };
    const cells = columns.map((column) => html("td", { class: column.class }, column.cell(link)));
    return html("tr", { class: `${link.decision} ${link === session.chosen ? "chosen" : ""}`, click }, cells);
  };

  const draw = () => {
    const { listed, place } = session;
    const first = Math.max(place, 0) - (Math.max(place, 0) % PAGE_SIZE);
    const last = Math.min(first + PAGE_SIZE, listed.length);
    show(printed);
    show(body, listed.slice(first, last).map(rowOf));
    show(
      pager,
      listed.length > PAGE_SIZE && `${thousands(first + 1)}–${thousands(last)} of `,
      counted(listed.length, "crosslink"),
      stepButton("‹", "Previous page", first > 0, () => session.choose(listed[first - PAGE_SIZE])),
      stepButton("›", "Next page", last < listed.length, () => session.choose(listed[last])),
    );
  };

  session.on(["filter", "choice", "verdict", "printed"], draw);
  onKeys(table, {
    ...linkKeys(session),
    PageDown: () => session.step(PAGE_SIZE),
    PageUp: () => session.step(-PAGE_SIZE),
  });
  filled(table, {
    keydown: (event) => event.key === "Enter" && event.target === table && session.tell("spectrum"),
  });
  session.on(["print"], () => {
    const { length } = session.listed;
    show(body, session.listed.slice(0, MAX_PRINTED).map(rowOf));
    show(
      printed,
      length > MAX_PRINTED && `The first ${thousands(MAX_PRINTED)} of `,
      counted(length, "crosslink"),
    );
  });

  const hint = muted("Click a row, or use ↑ ↓ and Enter, for its spectra.");
  const save = button("Save CSV", () => saveListed(session, hasDistances));
  const card = html(
    "div",
    { class: "card long" },
    html("div", { class: "toolbar controls" }, hint, pager, save),
    html("div", { class: "scrolls" }, table),
  );
  return section("crosslinks", "Crosslinks", card, viewer);
};
