// What the server tells once, at the start: the node types, the pickers' choices and the folders.
import { createContext, useContext } from "../vendor/libraries.js";

/**
 * @typedef {{name: string, kind: string, required: boolean, automatic: boolean, joins: boolean}} Port
 * @typedef {object} ParameterSpec
 * @property {string} help
 * @property {any} schema JSON Schema, with one type for each value.
 * @property {any} default
 * @property {boolean} required
 * @property {boolean} inherited Whether a node takes it from the nodes upstream.
 * @property {"files" | "linker" | "linkers" | "modifications" | null} picker
 * @property {string[]} suffixes Of the files that it takes.
 * @property {string | null} argument The command-line argument that fills it.
 * @typedef {object} NodeType
 * @property {string} group
 * @property {string} help
 * @property {Port[]} inputs
 * @property {Port[]} outputs
 * @property {Record<string, ParameterSpec>} parameters
 * @typedef {{name: string, help: string, definition: any, workflows: {ms2: string, ms3: string}}} Linker
 * @typedef {object} SetupData
 * @property {string} annika
 * @property {number} version Of the workflow format.
 * @property {string} root
 * @property {string[]} data
 * @property {Record<string, string[]>} suffixes By command-line argument.
 * @property {string[]} groups
 * @property {Record<string, NodeType>} types
 * @property {Linker[]} linkers
 * @property {any} linker_schema
 * @property {string[]} modifications The usual ones, with their sites.
 * @property {string[]} unimod
 */

export const Setup = createContext(/** @type {SetupData} */ (/** @type {unknown} */ (null)));
export const useSetup = () => useContext(Setup);
