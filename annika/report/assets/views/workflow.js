// The workflow's graph, and each node's parameters, counts and remarks.

import { html, muted, plainTable, section, svg } from "../dom.js";
import { extent, label } from "../drawing/axes.js";
import { shortened, thousands } from "../text.js";

/**
 * A Box of provenance.py.
 * @typedef {{id: string, type: string, column: number, row: number, inputs: string[], parameters: Record<string, string>, counts: Record<string, number>, remarks: string[], sees_spectra: boolean}} Box
 */

const [WIDTH, HEIGHT, ACROSS, DOWN] = [136, 44, 172, 58];

/** @type {(source: Box, target: Box) => SVGElement} */
const arrow = (source, target) => {
  const [x1, y1, x2, y2] = [
    source.column * ACROSS + WIDTH,
    source.row * DOWN,
    target.column * ACROSS,
    target.row * DOWN,
  ];
  const bow = target.column - source.column > 1 ? 1.2 * HEIGHT : 0; // around the column that it skips
  const curve = `M${x1} ${y1}C${x1 + 22} ${y1 + bow} ${x2 - 28} ${y2 + bow} ${x2} ${y2}`;
  return svg("path", { class: "axis", d: `${curve}m-6 -4l6 4l-6 4` });
};

/** @type {(nodes: Box[], edges: string[][]) => SVGElement} */
const graph = (nodes, edges) => {
  const byId = Object.fromEntries(nodes.map((box) => [box.id, box]));
  const reach = extent(nodes.map(({ row }) => row))[1] * DOWN + HEIGHT;
  const span = extent(nodes.map(({ column }) => column))[1] * ACROSS + WIDTH + 4;
  const boxes = nodes.map(({ id, type, column, row }) =>
    svg(
      "g",
      { transform: `translate(${column * ACROSS + WIDTH / 2} ${row * DOWN})` },
      svg("rect", { x: -WIDTH / 2, y: -HEIGHT / 2, width: WIDTH, height: HEIGHT, rx: 6 }),
      label(0, -2, shortened(id, 16), "heading middle"),
      label(0, 13, shortened(type, 22)),
    ),
  );
  const size = { viewBox: `-2 ${-reach} ${span} ${2 * reach}`, style: `max-width: ${span}px` };
  const arrows = edges.map(([source, target]) => arrow(byId[source], byId[target]));
  return svg(
    "svg",
    { id: "graph", role: "img", "aria-label": "The workflow's graph", ...size },
    arrows,
    boxes,
  );
};

/** @type {(box: Box) => HTMLElement} */
const details = ({ id, type, inputs, parameters, counts, remarks }) => {
  const counted = Object.entries(counts).map(([name, count]) => [name, thousands(count)]);
  return html(
    "details",
    {},
    html("summary", {}, html("b", {}, id), " ", muted(type, inputs.length > 0 && ` ← ${inputs.join(", ")}`)),
    html(
      "div",
      { class: "row" },
      plainTable(["Parameter", "Value"], Object.entries(parameters), { class: "parameters" }),
      html(
        "div",
        {},
        counted.length > 0 && plainTable(["Counted", ""], counted, { class: "numbers" }),
        remarks.map((remark) => html("p", { class: "notice" }, remark)),
      ),
    ),
  );
};

/** @type {(overview: {nodes: Box[], edges: string[][]}) => HTMLElement} */
export const workflowView = ({ nodes, edges }) =>
  section(
    "workflow",
    "Workflow",
    html("div", { class: "card scrolls" }, graph(nodes, edges)),
    html("div", { class: "card" }, nodes.map(details)),
  );
