// How well the experiment and the search went.

/** @import { Chart } from "../drawing/chart.js" */
/** @import { Box } from "./workflow.js" */
import { html, section } from "../dom.js";
import { chart } from "../drawing/chart.js";
import { thousands } from "../text.js";

/** @type {(nodes: Box[]) => any} */
const stages = (nodes) => {
  const counting = nodes.filter((box) => box.sees_spectra && Object.keys(box.counts).length);
  const top = Math.max(1, ...counting.flatMap((box) => Object.values(box.counts)));
  /** @type {(entry: [string, number]) => HTMLElement} */
  const stage = ([name, count]) =>
    html("div", { class: "stage" }, html("span", {}, name), html("b", {}, thousands(count)), html("i", { style: `width: ${(100 * count) / top}%` }));
  const cards = counting.map(({ id, counts }) => html("div", { class: "card" }, html("h4", {}, id), Object.entries(counts).map(stage)));
  return cards.length > 0 && [html("h3", {}, "Spectra through each node"), html("div", { class: "row stages" }, cards)];
};

/**
 * Where there is no plot, the caption says why.
 * @type {(own: Chart) => HTMLElement}
 */
const chartCard = (own) =>
  html("div", { class: "card" }, own.plot ? chart(own) : [html("h4", {}, own.title), html("p", { class: "empty" }, own.caption)]);

/** @type {(overview: {nodes: Box[], charts: [string, Chart[]][]}) => HTMLElement} */
export const qualityView = ({ nodes, charts }) =>
  section(
    "quality",
    "Quality",
    stages(nodes),
    charts.map(([heading, row]) => [html("h3", {}, heading), html("div", { class: "row" }, row.map(chartCard))]),
    !charts.length && html("p", { class: "card empty" }, "No spectrum was best explained by a crosslink."),
  );
