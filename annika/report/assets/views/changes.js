// How the links change between conditions: the volcano plot, a list, the chosen link's values, and the design.

/** @import { Session } from "../session.js" */
/** @import { Link } from "../types.js" */
import { button, deferred, html, menu, muted, plainTable, section, show, showEntries, svg } from "../dom.js";
import { axes, extent, line } from "../drawing/axes.js";
import { Figure } from "../drawing/figure.js";
import { filterText, TRENDS } from "../filter.js";
import { linkName } from "../links.js";
import { records } from "../tables.js";
import { counted, shortened, thousands } from "../text.js";
import { Comparison, SIGNIFICANT } from "./comparison.js";
import { agreementView, valueFigures } from "./samples.js";
import { chosenLine } from "./toolbar.js";

const MAX_LISTED = 200;
/** By the prefix of their columns. */
const MEASURES = new Map([
  ["corrected_", "The link's own change, beyond its proteins'"],
  ["", "The link's change as measured"],
]);

/**
 * Without p-values, the height is the link's intensity.
 * @type {(session: Session, comparison: Comparison, values: Map<number, any>, width: number) => any}
 */
const volcano = (session, comparison, values, width) => {
  const withRatio = session.drawn.filter((link) => comparison.value(link, "log2_ratio") !== null);
  const tested = withRatio.filter((link) => comparison.value(link, "p_value") !== null);
  if (!withRatio.length) return "No listed crosslink has a ratio.";
  const points = (tested.length ? tested : withRatio).map((link) => ({
    link,
    ratio: comparison.value(link, "log2_ratio") ?? 0,
    height: tested.length
      ? -Math.log10(Math.max(comparison.value(link, "p_value") ?? 1, 1e-300))
      : Math.max(...values.get(link.row.crosslink_id).logs),
  }));
  const reach = 1.08 * extent([1, ...points.map(({ ratio }) => Math.abs(ratio))])[1];
  const [low, high] = extent(
    points.map(({ height }) => height),
    0.5,
  );
  const { x, y, top, bottom, shapes } = axes({
    ...{ xs: [-reach, reach], ys: [tested.length ? 0 : low, high], width, height: 380 },
    xTitle: `log2 of ${comparison.condition} over ${comparison.reference}`,
    yTitle: tested.length ? "−log10 p" : "log2 intensity",
  });
  const dots = points.map(({ link, ratio, height }) => {
    const attributes = {
      class: `dot ${link.trend}`,
      "data-link": link.row.crosslink_id,
      cx: x(ratio),
      cy: y(height),
      r: 3.5,
    };
    const pointerover = (/** @type {any} */ event) => show(event.target, svg("title", {}, linkName(link)));
    return svg("circle", { ...attributes, pointerover, click: () => session.choose(link) });
  });
  const key = tested.length ? ["up", "down", "steady"] : ["untested"];
  const limit = tested.length ? ` A change is significant at an adjusted p of ${SIGNIFICANT} or less.` : "";
  const missing = session.drawn.length - points.length;
  return {
    title: MEASURES.get(comparison.measure),
    height: 380,
    shapes: [shapes, line(x(0), top, x(0), bottom), dots],
    key: key.map((trend) => ({ label: Object(TRENDS)[trend], class: `dot ${trend}`, mark: "dot" })),
    caption: `Links shown: ${filterText(session.filter)}.${limit}${missing ? ` Not drawn, for lack of a ratio or a test: ${thousands(missing)}.` : ""}`,
  };
};

/** @type {(changes: any) => HTMLElement} */
const designCard = ({ description, design }) => {
  const table = plainTable(Object.keys(design), records(design).map(Object.values));
  const sentences = html("p", {}, description.join(" "));
  const rows = html(
    "details",
    { open: design.sample.length <= 8 ? "" : null },
    html("summary", {}, "Files and samples"),
    html("div", { class: "scrolls" }, table),
  );
  return html(
    "div",
    { class: "card", id: "design" },
    html("h4", {}, "The design, as it was understood"),
    sentences,
    rows,
  );
};

/** @type {(session: Session, changes: any, values: Map<number, any>, about: HTMLElement) => HTMLElement} */
const comparisonCard = (session, { comparisons }, values, about) => {
  const [list, counts] = [
    html("div", { class: "entries", id: "change-list" }),
    html("p", { class: "muted", id: "change-summary" }),
  ];
  const hasOwn = comparisons.some((/** @type {any} */ { changes }) =>
    changes.corrected_log2_ratio.some(Number.isFinite),
  );
  const names = comparisons.map((/** @type {any} */ own, /** @type {number} */ at) => [
    at,
    `${own.condition} against ${own.reference}`,
  ]);
  const compare = () => {
    const chosen = new Comparison(comparisons[Number(which.value)], measure.value);
    for (const link of session.links) link.trend = chosen.trend(link);
    return chosen;
  };
  const switchOver = () => {
    comparison = compare();
    session.setFilter();
  };
  const which = menu("change-comparison", "Comparison", names, switchOver);
  const measure = menu("change-measure", "Measure", [...MEASURES].slice(hasOwn ? 0 : 1), switchOver);
  let comparison = compare();
  const figure = new Figure("volcano", (width) => volcano(session, comparison, values, width));

  const update = deferred(list, () => {
    const { drawn, chosen } = session;
    /** @type {(link: Link) => number} Significant changes first, then the links of one side only. */
    const rank = (link) =>
      link.trend === "only" ? SIGNIFICANT : (comparison.value(link, "adjusted_p_value") ?? 2);
    const entries = drawn
      .map((link) => ({ link, rank: rank(link) }))
      .sort((a, b) => a.rank - b.rank)
      .filter(({ link }, at) => at < MAX_LISTED || link === chosen)
      .map(({ link }) => {
        const outcome = html(
          "span",
          { class: `coloured ${link.trend}` },
          shortened(comparison.outcome(link), 24),
        );
        return button([html("b", {}, linkName(link)), outcome], () => session.choose(link), {
          "aria-pressed": link === chosen,
        });
      });
    showEntries(
      list,
      entries,
      drawn.length > MAX_LISTED && muted("Use the filter to find those that are not listed."),
    );
    const tally = Object.entries(TRENDS).map(
      ([trend, name]) => `${name}: ${thousands(drawn.filter((link) => link.trend === trend).length)}`,
    );
    show(counts, `${counted(drawn.length, "crosslink")}. Of these, ${tally.join("; ")}.`);
    show(about, chosen && comparison.facts(chosen));
    figure.canvas.querySelector(".chosen")?.classList.remove("chosen");
    figure.canvas.querySelector(`[data-link="${chosen?.row.crosslink_id}"]`)?.classList.add("chosen");
  });
  session.on(["filter"], figure.redraw);
  session.on(["filter", "choice"], update);
  const notice =
    !hasOwn &&
    html(
      "p",
      { class: "notice" },
      "No protein's own amount was measured, so a change may be that of a protein and not of its link.",
    );
  return html(
    "div",
    { class: "card split" },
    html("div", { class: "side wide" }, which, measure, notice, counts, list),
    figure.element,
  );
};

/** @type {(session: Session, changes: any) => HTMLElement} */
export const changesView = (session, changes) => {
  /** @type {Map<number, any>} */
  const values = new Map(records(changes.values).map((row) => [row.crosslink_id, row]));
  const about = html("div", { id: "change-facts" });
  return section(
    "changes",
    "Changes",
    changes.comparisons.length
      ? comparisonCard(session, changes, values, about)
      : html("p", { class: "card muted" }, "The design has one condition, so there is nothing to compare."),
    html(
      "div",
      { class: "card" },
      chosenLine(session),
      about,
      html("div", { class: "row" }, valueFigures(session, changes, values)),
    ),
    designCard(changes),
    agreementView(changes, values),
  );
};
