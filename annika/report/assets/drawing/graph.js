// The shapes of the protein network that network.py laid out.

/** @import { Link } from "../types.js" */
import { svg } from "../dom.js";
import { counted, probability, shortened } from "../text.js";
import { extent } from "./axes.js";

const UNIT = 50; // of the drawing, between neighbours. In units of 1, browsers would round the text away

/**
 * `links` are those of an edge that pass the filter, and `rejected` counts the others that the table lists.
 * @typedef {{name: string, label: string, complex: number, x: number, y: number, edges: Edge[], shape: SVGElement}} Node
 * @typedef {{ends: Node[], links: Link[], rejected: number, shape: SVGElement}} Edge
 */

/** @type {(complex: number) => string} */
const hue = (complex) => `--hue: ${Math.round(complex * 137.5 + 70) % 360}`;

/** @type {(edge: Edge) => string} */
export const pairName = ({ ends }) => ends.map((node) => node.label).join(" × ");

/** @type {(nodes: Node[]) => number[]} */
export const boxAround = (nodes) => {
  const [left, right] = extent(
    nodes.map(({ x }) => x),
    0.9 * UNIT,
  );
  const [top, bottom] = extent(
    nodes.map(({ y }) => y),
    0.9 * UNIT,
  );
  return [left, top, right - left, bottom - top];
};

export class Graph {
  /** @type {Map<string, Node>} */
  nodes = new Map();
  /** @type {Map<string, Edge>} By the names of its ends, in either order. */
  #byEnds = new Map();

  /**
   * @param {{nodes: any[], edges: any[][], rims: number[][]}} layout
   * @param {(nodes: Node[]) => void} onChoice Gets a protein that was clicked, or the two of an edge.
   */
  constructor(layout, onChoice) {
    for (const own of layout.nodes) {
      const node = { ...own, x: own.x * UNIT, y: own.y * UNIT, edges: [] };
      node.shape = svg("g", { class: "node", style: hue(own.complex), click: () => onChoice([node]) });
      this.nodes.set(node.name, node);
    }
    this.edges = layout.edges.map(([a, b, q, confidence]) => {
      const ends = [a, b].flatMap((name) => this.nodes.get(name) ?? []);
      const d = `M${ends[0].x} ${ends[0].y}L${ends[1].x} ${ends[1].y}`;
      const title = svg("title");
      // There are thousands of edges, so the text is made when it is needed.
      const pointerover = () => {
        const rejected = edge.rejected ? `, and ${edge.rejected} rejected` : "";
        const pair = confidence
          ? ` The protein pair has ${confidence} confidence, q-value ${probability(q)}.`
          : "";
        title.textContent = `${pairName(edge)}: ${counted(edge.links.length, "crosslink")}${rejected}.${pair}`;
      };
      const classes = `edge ${confidence === "high" ? "" : "unsure"} ${ends[0].complex === ends[1].complex ? "" : "far"}`;
      const paths = [svg("path", { class: "pair", d }), svg("path", { class: "grip screen-only", d })];
      const shape = svg("g", { class: classes, pointerover, click: () => onChoice(ends) }, title, paths);
      /** @type {Edge} */
      const edge = { ends, links: [], rejected: 0, shape };
      for (const node of ends) node.edges.push(edge);
      this.#byEnds.set(`${a}\t${b}`, edge).set(`${b}\t${a}`, edge);
      return edge;
    });
    for (const { name, label, x, y, edges, shape } of this.nodes.values()) {
      const r = UNIT * (0.1 + 0.025 * Math.min(Math.sqrt(edges.length), 6));
      const text = svg("text", { class: "middle", x, y: y + r, dy: "1.1em" }, shortened(label, 12));
      shape.append(svg("title", {}, name), svg("circle", { cx: x, cy: y, r }), text);
    }
    const rims = layout.rims.map(([x, y, r], at) =>
      svg("circle", { class: "rim", cx: x * UNIT, cy: y * UNIT, r: r * UNIT, style: hue(at + 1) }),
    );
    this.shapes = [...rims, ...[...this.edges, ...this.nodes.values()].map(({ shape }) => shape)];
  }

  /** @param {Link | undefined} link */
  edgeOf(link) {
    return link && this.#byEnds.get(`${link.row.group_a}\t${link.row.group_b}`);
  }

  /**
   * Hands each edge its links. An edge or a protein with none fades, and is left out of a saved figure.
   * @type {(links: Link[], isDrawn: (link: Link) => boolean) => Node[]} The proteins that have some.
   */
  count(links, isDrawn) {
    const before = this.edges.map((edge) => edge.links.length);
    for (const edge of this.edges) [edge.links, edge.rejected] = [[], 0];
    for (const link of links) {
      const edge = this.edgeOf(link);
      if (edge && isDrawn(link)) edge.links.push(link);
      else if (edge) edge.rejected += 1;
    }
    for (const [at, { links: own, shape }] of this.edges.entries()) {
      shape.classList.toggle("screen-only", !own.length);
      if (own.length && own.length !== before[at])
        shape.style.setProperty("--width", `${1 + Math.min(Math.log2(own.length), 5)}`);
    }
    return [...this.nodes.values()].filter(
      ({ edges, shape }) => !shape.classList.toggle("screen-only", !edges.some((edge) => edge.links.length)),
    );
  }
}
