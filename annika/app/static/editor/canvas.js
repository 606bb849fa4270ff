// The workflow's graph on a canvas, drawn by React Flow.
import { useSetup } from "../shared/setup.js";
import {
  Background,
  Controls,
  html,
  ReactFlow,
  useEffect,
  useMemo,
  useReactFlow,
  useState,
} from "../vendor/libraries.js";
import { connectionId, connections, drawnPorts, fits, NODE_HEIGHT, nodeWidth, tidyLayout } from "./graph.js";
import { colour, EDGE_TYPES, NODE_TYPES } from "./shapes.js";

/**
 * @typedef {import("./graph.js").Connection} Connection
 * @typedef {Record<string, {x: number, y: number}>} Places
 */

export const DRAGGED_TYPE = "application/x-annika-node";
const FITTING = { padding: /** @type {const} */ ("20px"), maxZoom: 1.1 };
const DELETE_KEYS = ["Delete", "Backspace"];

/**
 * @param {object} props
 * @param {import("./graph.js").Outline} props.outline
 * @param {Places | null} props.places Where the user has put the nodes. Until then they are kept tidy.
 * @param {(places: Places) => void} props.onPlaces
 * @param {string | null} props.selected A node's id.
 * @param {(id: string | null) => void} props.onSelect
 * @param {import("./actions.js").Actions} props.actions
 */
export function Canvas({ outline, places, onPlaces, selected, onSelect, actions }) {
  const { types } = useSetup();
  const flow = useReactFlow();
  const [selectedEdge, selectEdge] = useState(/** @type {string | null} */ (null));
  const [dragged, setDragged] = useState(/** @type {any} */ (null)); // the port that a new line starts from
  const shape = JSON.stringify([Object.keys(outline.nodes), connections(outline)]);
  const tidy = useMemo(() => tidyLayout(outline, types), [shape]);
  const bottom = Math.max(0, ...Object.keys(outline.nodes).map((id) => places?.[id]?.y ?? 0));
  const placeOf = (/** @type {string} */ id) =>
    places ? (places[id] ?? { x: tidy.places[id].x, y: bottom + 1.5 * NODE_HEIGHT }) : tidy.places[id];
  const isInPlace = (/** @type {string} */ id) =>
    JSON.stringify(placeOf(id)) === JSON.stringify(tidy.places[id]);
  const allPlaces = Object.fromEntries(Object.keys(outline.nodes).map((id) => [id, placeOf(id)]));
  useEffect(() => {
    if (places) return;
    const fit = () => flow.fitView(FITTING);
    const fitOnceLaidOut = () => setTimeout(fit, 100);
    fit();
    addEventListener("resize", fitOnceLaidOut);
    return () => removeEventListener("resize", fitOnceLaidOut);
  }, [shape, places === null]);

  /**
   * Whether the line that is being drawn may end here.
   * @param {string} id
   * @param {string} port
   * @param {string} side
   */
  function takes(id, port, side) {
    if (!dragged || (dragged.nodeId === id && dragged.handleId === port && dragged.handleType === side))
      return true;
    const other = dragged.handleType;
    const connection = {
      [side]: id,
      [`${side}Handle`]: port,
      [other]: dragged.nodeId,
      [`${other}Handle`]: dragged.handleId,
    };
    return side !== other && fits(outline, types, /** @type {any} */ (connection));
  }

  const nodes = Object.entries(outline.nodes).map(([id, node]) => {
    const ports = drawnPorts(outline, types, id);
    const size = { width: nodeWidth(id, ports), height: NODE_HEIGHT };
    const isFaulty = node.problems.length + Object.keys(node.errors).length > 0;
    const data = { ...ports, type: node.type, isFaulty, takes: takes.bind(null, id) };
    return {
      id,
      type: "box",
      position: placeOf(id),
      ...size,
      measured: size,
      selected: id === selected,
      ariaLabel: `Node ${id}`,
      data,
    };
  });
  const edges = connections(outline).map((connection) => {
    const id = connectionId(connection);
    const port = types[outline.nodes[connection.source].type].outputs.find(
      ({ name }) => name === connection.sourceHandle,
    );
    return {
      ...connection,
      id,
      type: "line",
      data: { detours: isInPlace(connection.source) && isInPlace(connection.target) ? tidy.detours[id] : [] },
      ariaLabel: id,
      selected: id === selectedEdge,
      style: { stroke: colour(port?.kind) },
    };
  });

  /**
   * @param {Iterable<any>} changes
   * @param {string | null} current
   * @param {(id: string | null) => void} select
   */
  function followSelection(changes, current, select) {
    const selections = [...changes].filter(({ type }) => type === "select");
    const chosen = selections.find((change) => change.selected);
    if (chosen || selections.some(({ id }) => id === current)) select(chosen?.id ?? null);
  }

  /** @param {Iterable<any>} changes */
  function changeNodes(changes) {
    followSelection(changes, selected, onSelect);
    const moves = [...changes].filter(({ type, position }) => type === "position" && position);
    if (moves.length)
      onPlaces({ ...allPlaces, ...Object.fromEntries(moves.map(({ id, position }) => [id, position])) });
  }

  /** @param {DragEvent} event */
  function drop(event) {
    event.preventDefault();
    const type = event.dataTransfer?.getData(DRAGGED_TYPE);
    if (!type) return;
    const { x, y } = flow.screenToFlowPosition({ x: event.clientX, y: event.clientY });
    onPlaces({ ...allPlaces, [actions.add(type)]: { x: x - 75, y: y - NODE_HEIGHT / 2 } });
  }

  const startLine = (/** @type {unknown} */ _, /** @type {any} */ port) => setDragged(port);
  return html`
    <${ReactFlow} nodes=${nodes} edges=${edges} nodeTypes=${NODE_TYPES} edgeTypes=${EDGE_TYPES}
      forceColorMode="light"
      fitView=${places === null || nodes.length > 1} fitViewOptions=${FITTING} minZoom=${0.2}
      proOptions=${{ hideAttribution: true }}
      deleteKeyCode=${DELETE_KEYS} selectionKeyCode=${null} multiSelectionKeyCode=${null}
      onNodesChange=${changeNodes}
      onEdgesChange=${(/** @type {any} */ changes) => followSelection(changes, selectedEdge, selectEdge)}
      onDelete=${(/** @type {any} */ gone) =>
        actions.remove(
          gone.nodes.map((/** @type {any} */ node) => node.id),
          gone.edges,
        )}
      isValidConnection=${(/** @type {Connection} */ connection) => fits(outline, types, connection)}
      onConnect=${actions.connect}
      onConnectStart=${startLine} onConnectEnd=${() => setDragged(null)}
      onClickConnectStart=${startLine} onClickConnectEnd=${() => setDragged(null)}
      onDragOver=${(/** @type {Event} */ event) => event.preventDefault()} onDrop=${drop}>
      <${Background} gap=${20} color="#c6ced6" />
      <${Controls} showInteractive=${false} fitViewOptions=${FITTING} />
    <//>`;
}
