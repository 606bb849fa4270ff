// Proteins as bars, with a curve for each link.

/** @import { End, Link, Protein, Scale } from "../types.js" */
/** @import { Curve } from "./curves.js" */
/** @import { KeyEntry } from "./figure.js" */
import { svg } from "../dom.js";
import { shortened } from "../text.js";
import { extent, label, scale, ticks } from "./axes.js";
import { arc, arcHeights, bridge, pathOf } from "./curves.js";

/**
 * A protein with the links and loop-links within it, and those to each partner.
 * @typedef {{protein: Protein, own: Link[], partners: Map<Protein, Link[]>, crosslinks: number}} Linked
 * @typedef {{link: Link, curve: Curve, shape: SVGElement}} Drawn
 */

export const MARGIN = 14;
const [GAP, BAR, ARC_ROOM, PARTNER_DROP, PARTNER_ARC_ROOM] = [26, 16, 170, 120, 50];
const [LETTER_WIDTH, MIN_RANGE_WIDTH] = [8.5, 6];

/** @type {(end: End) => number} */
export const positionOf = (end) => end.places[0].position ?? 0;
/** @type {(protein: Protein) => number[]} */
export const stretchOf = ({ first, last }) => [first - 0.5, last + 0.5];
/** @type {(protein: Protein) => string} */
const residuesText = ({ first, last, inFasta }) =>
  `residues ${first} to ${inFasta ? "" : "at least "}${last}`;

/** @type {(links: Link[]) => KeyEntry[]} */
const keyOf = (links) => {
  const present = new Set(links.flatMap(({ kind, row }) => [kind, row.confidence, row.site]));
  // Confidence is told by the stroke. It needs a key only if some link is less than high.
  const strokes = present.has("medium") || present.has("low") ? ["high", "medium", "low"] : [];
  /** @type {(KeyEntry & {of: string})[]} */
  const entries = [
    ...["intra", "inter", "homomeric"].map((of) => ({ of, label: of, class: `arc ${of} high` })),
    { of: "loop", label: "loop-link", class: "arc loop" },
    ...strokes.map((of) => ({ of, label: `${of} confidence`, class: `arc ${of}` })),
    { of: "range", label: "range of possible residues", class: "range", mark: "box" },
  ];
  return entries.filter(({ of }) => present.has(of));
};

/**
 * One protein across the whole width, from and to the positions of `range`, and its partners below it.
 * @param {Linked} main
 * @param {Linked[]} partners
 * @param {number[]} range
 * @param {number} width
 * @param {(protein: Protein) => void} onPartner
 */
export function proteinMap(main, partners, range, width, onPartner) {
  /** @type {Drawn[]} */
  const drawn = [];
  /** @type {SVGElement[]} */
  const ranges = [];
  /** @type {(link: Link, curve: Curve) => void} */
  const add = (link, curve) => {
    const attributes = {
      class: `arc ${link.kind} ${link.row.confidence}`,
      "data-link": link.row.crosslink_id,
    };
    drawn.push({ link, curve, shape: svg("path", { ...attributes, d: pathOf(curve) }) });
  };
  /** @type {(end: End, x: Scale, level: number) => void} */
  const markRange = (end, x, level) => {
    if (end.shifts.length < 2) return;
    const [from, to] = extent(end.shifts, 0.5).map((shift) => x(positionOf(end) + shift));
    const own = Math.max(to - from, MIN_RANGE_WIDTH);
    ranges.push(
      svg("rect", { class: "range", x: (from + to - own) / 2, y: level - 2.5, width: own, height: 5 }),
    );
  };
  /** @type {(links: Link[], x: Scale) => number[][]} */
  const spansOf = (links, x) => links.map(({ ends }) => ends.map((end) => x(positionOf(end))));
  /** @type {(links: Link[], x: Scale, level: number, heights: number[]) => void} */
  const addArcs = (links, x, level, heights) => {
    for (const [at, [from, to]] of spansOf(links, x).entries()) {
      add(links[at], arc(from, to, level, heights[at]));
      for (const end of links[at].ends) markRange(end, x, level);
    }
  };
  /** @type {(end: End) => boolean} */
  const isInView = (end) => range[0] <= positionOf(end) && positionOf(end) <= range[1];

  const [span, x] = [width - 2 * MARGIN, scale(range, [MARGIN, width - MARGIN])];
  const own = main.own.filter(({ ends }) => ends.some(isInView));
  const heights = arcHeights(spansOf(own, x), span, ARC_ROOM * (partners.length ? 1 : 1.6));
  const top = Math.round(extent([30, ...heights])[1]) + 12;
  addArcs(
    own,
    x,
    top,
    heights.map((height) => -height),
  );
  const bars = [
    svg("rect", { class: "protein", x: MARGIN, y: top, width: span, height: BAR, rx: 3 }),
    ticks(range, span / 70)
      .filter((at) => Number.isInteger(at) && MARGIN + 10 < x(at) && x(at) < width - MARGIN - 10)
      .map((at) => label(x(at), top + 12, at)),
  ];

  const [share, level] = [(span + GAP) / partners.length, top + BAR + PARTNER_DROP];
  let bottom = partners.length ? level + BAR : top + BAR;
  for (const [at, { protein, own: within }] of partners.entries()) {
    const below = scale(stretchOf(protein), [MARGIN + at * share, MARGIN + (at + 1) * share - GAP]);
    const depths = arcHeights(spansOf(within, below), share, PARTNER_ARC_ROOM);
    addArcs(within, below, level + BAR, depths);
    bottom = Math.max(bottom, level + BAR + extent([0, ...depths])[1]);
    for (const link of main.partners.get(protein) ?? []) {
      const [upper, lower] = link.ends[0].places[0].protein === protein ? link.ends.toReversed() : link.ends;
      if (!isInView(upper)) continue;
      add(link, bridge([x(positionOf(upper)), top + BAR], [below(positionOf(lower)), level]));
      markRange(upper, x, top + BAR);
      markRange(lower, below, level);
    }
  }
  const partnerBars = partners.map(({ protein }, at) => {
    const [left, letters] = [MARGIN + at * share, Math.floor(share / LETTER_WIDTH)];
    const middle = left + (share - GAP) / 2;
    /** @param {Event} event */
    const click = (event) => {
      event.stopPropagation();
      onPartner(protein);
    };
    return svg(
      "g",
      { class: "partner", click },
      svg("title", {}, `${protein.name} ${protein.description}`),
      svg("rect", { class: "protein", x: left, y: level, width: share - GAP, height: BAR, rx: 3 }),
      label(middle, level + 12, `${protein.first}–${protein.last}`),
      label(middle, bottom + 18, shortened(protein.name, letters), "heading middle"),
      label(middle, bottom + 33, shortened(protein.description, Math.floor(letters * 1.3))),
    );
  });
  const height = bottom + (partners.length ? 42 : 10);
  const { name, description } = main.protein;
  return {
    drawn,
    height,
    title: `Links of ${[name, description, residuesText(main.protein)].filter(Boolean).join(", ")}`,
    // An inner drawing cuts off the arcs that leave a zoomed view, also in a saved file.
    shapes: svg(
      "svg",
      { width, height },
      bars,
      partnerBars,
      drawn.map(({ shape }) => shape),
      ranges,
    ),
    key: keyOf(drawn.map(({ link }) => link)),
  };
}

/**
 * A small bar for a list: arcs above, and a tick below for each link to another protein.
 * @type {(linked: Linked) => SVGElement}
 */
export const thumbnail = ({ protein, own, partners }) => {
  const x = scale(stretchOf(protein), [2, 218]);
  const arcs = own.map(({ ends }) => {
    const [from, to] = ends.map((end) => x(positionOf(end)));
    return pathOf(arc(from, to, 16, -4 - Math.abs(to - from) / 20));
  });
  const outward = [...partners.values()]
    .flat()
    .flatMap(({ ends }) => ends.filter((end) => end.places[0].protein === protein));
  return svg(
    "svg",
    { viewBox: "0 0 220 26", class: "thumbnail" },
    svg("rect", { class: "protein", x: 2, y: 16, width: 216, height: 4, rx: 2 }),
    svg("path", { class: "arc intra", d: arcs.join("") }),
    svg("path", { class: "arc inter", d: outward.map((end) => `M${x(positionOf(end))} 20v6`).join("") }),
  );
};
