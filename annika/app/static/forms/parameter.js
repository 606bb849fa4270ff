// One parameter of a node: its field, help, default and error. All come from the node's schema.
import { FieldError, Prose } from "../shared/parts.js";
import { useSetup } from "../shared/setup.js";
import { label } from "../shared/text.js";
import { html, useId, useState } from "../vendor/libraries.js";
import { FileField } from "./files.js";
import { LinkerPicker } from "./linkers.js";
import { ModificationPicker } from "./modifications.js";
import { asList, asYaml, SchemaField } from "./schema-field.js";

/** For a key that a workflow states and no node has. @type {import("../shared/setup.js").ParameterSpec} */
export const UNKNOWN = {
  help: "",
  schema: {},
  default: null,
  required: false,
  inherited: false,
  picker: null,
  suffixes: [],
  argument: null,
};

/**
 * The field keeps what is typed into it. To show another value, give it another `key`.
 * @param {object} props
 * @param {string} props.name
 * @param {import("../shared/setup.js").ParameterSpec} props.spec
 * @param {any} props.value
 * @param {any} props.fallback The value that holds if this one is not set.
 * @param {string} [props.origin] A word on where the value comes from.
 * @param {string} [props.error]
 * @param {(value: any) => void} props.onChange Gets undefined to unset the value.
 */
export function Parameter({ name, spec, value, fallback, origin, error, onChange }) {
  const id = useId().replace(/\W/g, "");
  const [draft, setDraft] = useState(/** @type {{value: any} | null} */ (null));
  const [resets, setResets] = useState(0);
  const shown = draft ? draft.value : value;
  const change = (/** @type {any} */ next) => {
    setDraft({ value: next });
    if (next !== undefined) onChange(next); // an empty field may be about to be filled again
  };
  const reset = () => {
    setDraft({ value: fallback });
    setResets(resets + 1);
    onChange(undefined);
  };
  const differs = JSON.stringify(asList(shown)) !== JSON.stringify(asList(fallback)) || spec === UNKNOWN;
  const fallbackText =
    asList(fallback).length && asYaml(fallback) !== "{}" && fallback !== "" ? asYaml(fallback) : "none";
  return html`
    <div className="parameter ${error ? "faulty" : ""} ${spec.schema.type === "boolean" ? "switch" : ""}"
      data-parameter=${name}
      role="group" aria-describedby="${id}-help"
      onBlur=${() => draft && draft.value === undefined && reset()}>
      <div className="heading">
        <label htmlFor=${id} title=${name}>${label(name)}</label>
        ${origin && html`<span className="badge">${origin}</span>`}
        ${
          differs &&
          html`<button className="quiet" aria-label="Reset ${label(name)}" onClick=${reset}>
            Reset
          </button>`
        }
      </div>
      <${Field} key=${resets} id=${id} spec=${spec} value=${shown} onChange=${change} />
      <p className="help" id="${id}-help">
        <${Prose} text=${spec.help} /> ${spec.required ? "Required." : differs && `Default: ${fallbackText}.`}
      </p>
      <${FieldError} text=${error} />
    </div>`;
}

/**
 * @param {{id: string, spec: import("../shared/setup.js").ParameterSpec, value: any, onChange: (value: any)
 * => void}} props
 */
function Field({ spec, ...props }) {
  const { root } = useSetup();
  if (spec.picker === "modifications") return html`<${ModificationPicker} ...${props} />`;
  if (spec.picker === "linker" || spec.picker === "linkers") {
    return html`<${LinkerPicker} ...${props} takesSeveral=${spec.picker === "linkers"} />`;
  }
  if (spec.picker !== "files") return html`<${SchemaField} ...${props} schema=${spec.schema} />`;

  // A new path is written in full, since a relative one would depend on where the workflow is saved.
  const paths = asList(props.value).map(String);
  const inFull = (/** @type {string} */ path) =>
    paths.includes(path) || /^(\/|\w:)/.test(path) ? path : `${root}/${path}`;
  const isSingle = spec.schema.maxItems === 1;
  return html`
    <${FileField} noun=${isSingle ? "a file" : "files"} suffixes=${spec.suffixes} isSingle=${isSingle}
      paths=${paths}
      onChange=${(/** @type {string[]} */ chosen) => props.onChange(chosen.map(inFull))} />`;
}
