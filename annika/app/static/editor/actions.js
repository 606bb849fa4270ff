// What the user can do to the graph, each as one step that can be undone.
import { freeName } from "../shared/text.js";
import { connectionId, connections } from "./graph.js";

/**
 * @typedef {import("./graph.js").Connection} Connection
 * @typedef {import("./document.js").WorkflowDocument} WorkflowDocument
 * @typedef {ReturnType<typeof graphActions>} Actions
 */

/**
 * The ids that the shipped workflows use, so that advice such as `--set database.enzyme=…` fits new ones
 * too.
 */
const USUAL_IDS = new Map([
  ["spectrum_reader", "spectra"],
  ["protein_database", "database"],
  ["structure_mapper", "structure"],
]);

/**
 * @param {import("./graph.js").Outline} outline
 * @param {Record<string, import("./graph.js").NodeType>} types
 * @param {(change: (document: WorkflowDocument) => void, typingIn?: string) => void} edit
 * @param {(id: string | null) => void} select
 */
export function graphActions(outline, types, edit, select) {
  const typeOf = (/** @type {string} */ id) => types[outline.nodes[id].type];
  const sourceOf = (/** @type {Connection} */ { source, sourceHandle }) => ({
    node: source,
    output: sourceHandle,
    isFirst: typeOf(source).outputs[0].name === sourceHandle,
  });
  return {
    /** @param {string} type @returns {string} The new node's id. */
    add(type) {
      let id = USUAL_IDS.get(type) ?? type.replace(/_exporter$/, "").replace(/\W/g, "_");
      edit((document) => {
        id = freeName(id, Object.keys(document.get(["nodes"]) || {}));
        document.addNode(id, type);
      });
      select(id);
      return id;
    },

    /** @param {string[]} ids @param {Connection[]} cut */
    remove(ids, cut) {
      edit((document) => {
        for (const one of cut) document.disconnect(one.target, one.targetHandle, sourceOf(one));
        for (const id of ids) document.removeNode(id);
      });
      if (ids.length) select(null);
    },

    /** @param {Connection} connection */
    connect(connection) {
      if (connections(outline).map(connectionId).includes(connectionId(connection))) return;
      const { target, targetHandle } = connection;
      const joins = typeOf(target).inputs.some((port) => port.name === targetHandle && port.joins);
      edit((document) => document.connect(target, targetHandle, sourceOf(connection), joins));
    },

    /** @param {string[]} path @param {any} value Undefined removes the key. */
    set(path, value) {
      edit((document) => document.set(path, value), value === undefined ? undefined : path.join("."));
    },
  };
}
