// Questions about a workflow's graph, as the server outlines it.
import { Graph, layout } from "../vendor/libraries.js";

/**
 * @typedef {import("../shared/setup.js").NodeType} NodeType
 * @typedef {import("../shared/setup.js").Port} Port
 * @typedef {{x: number, y: number}} Point
 * @typedef {object} NodeOutline
 * @property {string} type
 * @property {Record<string, [string, string][]>} inputs For each port, its sources as a node and an output.
 * @property {Record<string, any>} own
 * @property {Record<string, any>} inherited
 * @property {Record<string, string>} errors
 * @property {string[]} problems
 * @typedef {object} Outline
 * @property {string} description
 * @property {Record<string, any>} common
 * @property {Record<string, NodeOutline>} nodes
 * @property {boolean} is_drawn
 * @property {string | null} problem
 * @property {string[]} warnings
 * @property {any} upgraded
 * @typedef {{source: string, sourceHandle: string, target: string, targetHandle: string}} Connection
 */

export const NODE_HEIGHT = 74;
const [LEAST_WIDTH, PORT_PADDING, LETTER_WIDTH] = [150, 14, 5.8]; // pixels

/** @param {Outline} outline @returns {Connection[]} */
export const connections = (outline) =>
  Object.entries(outline.nodes).flatMap(([target, node]) =>
    Object.entries(node.inputs).flatMap(([targetHandle, sources]) =>
      sources.map(([source, sourceHandle]) => ({ source, sourceHandle, target, targetHandle })),
    ),
  );

/** @param {Connection} connection */
export const connectionId = ({ source, sourceHandle, target, targetHandle }) =>
  `${source}.${sourceHandle} to ${target}.${targetHandle}`;

/**
 * @param {Outline} outline
 * @param {string} id
 * @param {string} other
 * @returns {boolean} Whether data flows from one to the other.
 */
function feeds(outline, id, other, seen = new Set()) {
  if (id === other) return true;
  if (seen.has(other)) return false;
  seen.add(other);
  return Object.values(outline.nodes[other].inputs).some((sources) =>
    sources.some(([node]) => feeds(outline, id, node, seen)),
  );
}

/**
 * Whether the ports are of one kind, and no cycle would form.
 * @param {Outline} outline
 * @param {Record<string, NodeType>} types
 * @param {Connection} connection
 */
export function fits(outline, types, { source, sourceHandle, target, targetHandle }) {
  const output = types[outline.nodes[source].type].outputs.find(({ name }) => name === sourceHandle);
  const input = types[outline.nodes[target].type].inputs.find(({ name }) => name === targetHandle);
  return Boolean(output && output.kind === input?.kind) && !feeds(outline, target, source);
}

/**
 * The ports to draw. Those that connect themselves or that no node takes are left out, unless in use.
 * @param {Outline} outline @param {Record<string, NodeType>} types @param {string} id
 */
export function drawnPorts(outline, types, id) {
  const { inputs, outputs } = types[outline.nodes[id].type];
  const isTaken = (/** @type {string} */ kind) =>
    Object.values(types).some((type) => type.inputs.some((port) => port.kind === kind && !port.automatic));
  const isRead = (/** @type {string} */ name) =>
    connections(outline).some((one) => one.source === id && one.sourceHandle === name);
  return {
    inputs: inputs.filter(({ name, automatic }) => !automatic || outline.nodes[id].inputs[name].length > 0),
    outputs: outputs.filter(({ name, kind }) => isTaken(kind) || isRead(name)),
  };
}

/** @param {string} id @param {{inputs: Port[], outputs: Port[]}} ports */
export function nodeWidth(id, { inputs, outputs }) {
  const row = (/** @type {Port[]} */ ports) =>
    ports.reduce((sum, { name }) => sum + PORT_PADDING + LETTER_WIDTH * name.length, 0);
  return Math.ceil(Math.max(LEAST_WIDTH, row(inputs), row(outputs), 30 + 8.5 * id.length));
}

/**
 * A place for each node, with the data flowing down. `detours` has, for each line that passes rows of nodes,
 * where it passes them.
 * @param {Outline} outline @param {Record<string, NodeType>} types
 * @returns {{places: Record<string, Point>, detours: Record<string, Point[]>}}
 */
export function tidyLayout(outline, types) {
  const graph = new Graph({ multigraph: true }).setGraph({ nodesep: 22, edgesep: 10, ranksep: 36 });
  const [ids, key] = [Object.keys(outline.nodes), (/** @type {string} */ id) => `node ${id}`];
  const edge = (/** @type {Connection} */ one) => ({
    v: key(one.source),
    w: key(one.target),
    name: connectionId(one),
  });
  for (const id of ids)
    graph.setNode(key(id), { width: nodeWidth(id, drawnPorts(outline, types, id)), height: NODE_HEIGHT });
  for (const connection of connections(outline)) graph.setEdge(edge(connection), {});
  layout(graph, { disableOptimalOrderHeuristic: true }); // the file's order, which is mostly that of the ports
  const rows = new Set(ids.map((id) => graph.node(key(id)).y));
  const corner = (/** @type {any} */ { x, y, width }) => ({ x: x - width / 2, y: y - NODE_HEIGHT / 2 });
  const passings = (/** @type {Connection} */ one) =>
    graph
      .edge(edge(one))
      .points.slice(1, -1)
      .filter((/** @type {Point} */ { y }) => rows.has(y));
  return {
    places: Object.fromEntries(ids.map((id) => [id, corner(graph.node(key(id)))])),
    detours: Object.fromEntries(connections(outline).map((one) => [connectionId(one), passings(one)])),
  };
}
