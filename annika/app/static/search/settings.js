// The settings that most searches need. Each change becomes a `--set` of the command.
import { firstValue } from "../editor/panel.js";
import { Parameter } from "../forms/parameter.js";
import { useSetup } from "../shared/setup.js";
import { html } from "../vendor/libraries.js";

/** Looked for in whichever nodes the workflow has. Everything else is in the editor. */
const USUAL = ["linker", "ms1_tolerance", "ms2_tolerance"];
const FURTHER = [
  "enzyme",
  "missed_cleavages",
  "fixed_modifications",
  "variable_modifications",
  "contaminants",
  "high_fdr",
  "medium_fdr",
];

/**
 * @param {object} props
 * @param {import("../editor/graph.js").Outline} props.outline Of the workflow, with the errors of these settings.
 * @param {Record<string, any>} props.settings By their keys in `--set`.
 * @param {(key: string, value: any) => void} props.onChange
 * @param {string} props.revision Changes when the settings are replaced.
 */
export function Settings({ outline, settings, onChange, revision }) {
  const { types } = useSetup();
  const takers = (/** @type {string} */ name) =>
    Object.keys(outline.nodes).filter((id) => Object.hasOwn(types[outline.nodes[id].type].parameters, name));

  /**
   * The keys that reach a parameter: one for each node that sets its own, and a common one for the rest.
   * @param {string} name
   */
  function keysOf(name) {
    const own = takers(name).filter((id) => Object.hasOwn(outline.nodes[id].own, name));
    const rest = takers(name).filter(
      (id) => !own.includes(id) && !Object.hasOwn(outline.nodes[id].inherited, name),
    );
    const isCommon = rest.length > 1 || Object.hasOwn(outline.common, name) || USUAL.includes(name);
    return [
      ...(rest.length ? [isCommon ? name : `${rest[0]}.${name}`] : []),
      ...own.map((id) => `${id}.${name}`),
    ];
  }

  /** @param {string} key */
  function parameter(key) {
    const name = /** @type {string} */ (key.split(".").at(-1));
    const id = key === name ? takers(name)[0] : key.split(".")[0];
    const node = outline.nodes[id];
    const spec = node && types[node.type].parameters[name];
    if (!spec) return null;
    const fallback = firstValue(name, key === name ? {} : node.own, outline.common, { [name]: spec.default });
    const change = (/** @type {any} */ value) =>
      onChange(key, JSON.stringify(value) === JSON.stringify(fallback) ? undefined : value);
    return html`
      <${Parameter} key="${key} ${revision}" name=${name} spec=${spec}
        value=${firstValue(key, settings, { [key]: fallback })}
        fallback=${fallback} origin=${key !== name && takers(name).length > 1 && id}
        error=${node.errors[name]} onChange=${change} />`;
  }

  const [usual, further] = [USUAL.flatMap(keysOf), FURTHER.flatMap(keysOf)];
  const advised = Object.keys(settings).filter((key) => !usual.includes(key) && !further.includes(key));
  return html`<div className="settings">${[...usual, ...advised, ...further].map(parameter)}</div>`;
}
