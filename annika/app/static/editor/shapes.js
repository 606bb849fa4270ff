// How nodes and their connections look on the canvas.
import { label } from "../shared/text.js";
import { BaseEdge, Handle, html, useEffect, useUpdateNodeInternals } from "../vendor/libraries.js";
import { NODE_HEIGHT } from "./graph.js";

/** @typedef {import("./graph.js").Port} Port */

/** @type {Record<string, string>} */
const COLOURS = {
  spectra: "#1763a6",
  database: "#0d8a76",
  csms: "#cf4f0b",
  psms: "#a87400",
  results: "#8a4bb0",
};
/** The colour of a kind of data. */
export const colour = (/** @type {string | undefined} */ kind) => COLOURS[kind ?? ""] ?? "#5f6d7b";

/** @param {{id: string, data: any}} props */
function NodeBox({ id, data }) {
  const measureAnew = useUpdateNodeInternals();
  useEffect(() => measureAnew(id), [id, JSON.stringify([data.inputs, data.outputs])]);
  const ports = (/** @type {Port[]} */ listed, /** @type {"target" | "source"} */ side) => html`
    <div className="ports ${side}">
      ${listed.map(
        (port) => html`
          <span key=${port.name} className=${data.takes(port.name, side) ? "" : "unfit"}
            title="${side === "target" ? "Takes" : "Gives"} ${port.kind}${port.required ? "" : " (optional)"}">
            ${port.name}
            <${Handle} id=${port.name} type=${side} position=${side === "target" ? "top" : "bottom"}
              className=${port.required ? "" : "optional"} style=${{ "--colour": colour(port.kind) }} />
          </span>`,
      )}
    </div>`;
  return html`
    <div className="node-box ${data.isFaulty ? "faulty" : ""}">
      ${ports(data.inputs, "target")}
      <div className="name"><b>${id}</b>${id !== data.type && html`<small>${label(data.type)}</small>`}</div>
      ${ports(data.outputs, "source")}
    </div>`;
}

/** Curves from port to port, and goes straight down where it passes a row of nodes. @param {any} props */
function Line({ sourceX, sourceY, targetX, targetY, style, data }) {
  let [path, from] = [`M${sourceX},${sourceY}`, { x: sourceX, y: sourceY }];
  const curveTo = (/** @type {number} */ x, /** @type {number} */ y) => {
    const bend = Math.max(Math.abs(y - from.y) / 2, y < from.y ? 60 : 0);
    path += `C${from.x},${from.y + bend} ${x},${y - bend} ${x},${y}`;
  };
  for (const { x, y } of data.detours) {
    curveTo(x, y - NODE_HEIGHT / 2);
    from = { x, y: y + NODE_HEIGHT / 2 };
    path += `V${from.y}`;
  }
  curveTo(targetX, targetY);
  return html`<${BaseEdge} path=${path} style=${style} />`;
}

export const NODE_TYPES = { box: NodeBox };
export const EDGE_TYPES = { line: Line };
