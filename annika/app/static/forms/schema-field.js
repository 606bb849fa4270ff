// A field for any value that a JSON Schema describes, drawn by react-jsonschema-form.
import { FieldError, Options, Prose, RemoveButton } from "../shared/parts.js";
import { label } from "../shared/text.js";
import {
  ADDITIONAL_PROPERTY_FLAG,
  Form,
  html,
  parseDocument,
  stringify,
  useState,
} from "../vendor/libraries.js";

/** The server validates, with the nodes' own models. */
const VALIDATOR = {
  isValid: () => true,
  validateFormData: () => ({ errors: [], errorSchema: {} }),
  rawValidation: () => ({}),
};
const NO_DEFAULTS = { emptyObjectFields: "skipDefaults", arrayMinItems: { populate: "never" } };
const OPTIONS = { "ui:submitButtonOptions": { norender: true }, "ui:globalOptions": { orderable: false } };
const CHECKBOXES = { ...OPTIONS, "ui:widget": "checkboxes" };

/** @param {{disabled: boolean, onClick: () => void}} props */
const AddButton = ({ disabled, onClick }) =>
  html`<button className="quiet" disabled=${disabled} onClick=${onClick}>+ Add</button>`;

/** The parameter's own label and help stand outside the form. Only the parts of a mapping get theirs here. */
const TEMPLATES = {
  TitleFieldTemplate: () => null,
  DescriptionFieldTemplate: () => null,
  ButtonTemplates: { AddButton },
  /** @param {any} props */
  FieldTemplate({ id, fieldPathId, schema, rawDescription, children, onKeyRenameBlur, onRemoveProperty }) {
    const key = fieldPathId.path.at(-1);
    if (schema[ADDITIONAL_PROPERTY_FLAG]) {
      return html`
        <div className="entry">
          <input aria-label="Name" defaultValue=${key} onBlur=${onKeyRenameBlur} />
          ${children}
          <${RemoveButton} name=${key} onClick=${onRemoveProperty} />
        </div>`;
    }
    if (typeof key !== "string") return children;
    return html`
      <div className="part">
        <label htmlFor=${id}>${label(key)}</label>
        ${children}
        ${rawDescription && html`<p className="help"><${Prose} text=${rawDescription} /></p>`}
      </div>`;
  },
  /** @param {any} props */
  ArrayFieldItemTemplate: ({ children, buttonsProps }) => html`
    <div className="entry">
      ${children}
      ${buttonsProps.hasRemove && html`<${RemoveButton} name="this" onClick=${buttonsProps.onRemoveItem} />`}
    </div>`,
};

const OTHER = "Another…";

/** A text, which is picked from the schema's examples where it has some. @param {any} props */
function TextWidget(props) {
  const { id, schema, value, onChange, registry } = props;
  const [isOther, setOther] = useState(value !== undefined && !schema.examples?.includes(value));
  const input = html`<${registry.templates.BaseInputTemplate} ...${props} schema=${{ type: schema.type }} />`;
  if (!schema.examples) return input;
  const pick = (/** @type {any} */ { target }) => {
    setOther(target.value === OTHER);
    if (target.value !== OTHER) onChange(target.value);
  };
  return html`
    <div>
      <select id=${isOther ? null : id} aria-label="Choice" value=${isOther ? OTHER : (value ?? "")}
        onChange=${pick}>
        <${Options} texts=${[...(value === undefined ? [""] : []), ...schema.examples, OTHER]} />
      </select>
      ${isOther && input}
    </div>`;
}

const WIDGETS = { TextWidget };

/** @param {any} value @returns {any[]} */
export const asList = (value) =>
  Array.isArray(value) ? value : value === null || value === undefined ? [] : [value];

/** @param {any} value */
export const isMapping = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * The value in the shape of the schema, as workflows may give one value where a list is due.
 * Throws a TypeError if a form could not show it.
 * @param {any} schema @param {any} value @returns {any}
 */
function shaped(schema, value) {
  if (!schema?.type && !schema?.enum) throw new TypeError("no type");
  if (schema.type === "array") {
    if (!Array.isArray(schema.items)) shaped(schema.items, undefined);
    return asList(value).map((item, place) =>
      shaped(Array.isArray(schema.items) ? schema.items[place] : schema.items, item),
    );
  }
  if (value === null || value === undefined) return undefined;
  if (Array.isArray(value) || isMapping(value) !== (schema.type === "object"))
    throw new TypeError("another type");
  if (isMapping(value)) {
    const part = (/** @type {string} */ key) => schema.properties?.[key] ?? schema.additionalProperties;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shaped(part(key), item)]));
  }
  if (schema.type === "boolean" && typeof value !== "boolean") throw new TypeError("no boolean");
  const choice = schema.enum?.find(
    (/** @type {any} */ one) => String(one).toLowerCase() === String(value).toLowerCase(),
  );
  return choice ?? value;
}

/** @param {{id: string, schema: any, value: any, onChange: (value: any) => void}} props */
export function SchemaField({ id, schema, value, onChange }) {
  const [isTyped, setTyped] = useState(false); // YAML stays YAML while it is being typed
  /** @type {any} */
  let formData;
  try {
    formData = shaped(schema, value);
  } catch {
    if (!isTyped) setTyped(true);
  }
  if (isTyped) return html`<${YamlField} id=${id} value=${value} onChange=${onChange} />`;
  const isChoices = schema.type === "array" && schema.items.enum;
  const change = (/** @type {any} */ event) =>
    JSON.stringify(event.formData) !== JSON.stringify(formData) && onChange(event.formData);
  return html`
    <${Form} tagName="div" idPrefix=${id} schema=${isChoices ? { ...schema, uniqueItems: true } : schema}
      uiSchema=${isChoices ? CHECKBOXES : OPTIONS} formData=${formData} onChange=${change}
      validator=${VALIDATOR}
      templates=${TEMPLATES} widgets=${WIDGETS} experimental_defaultFormStateBehavior=${NO_DEFAULTS} />`;
}

/** A value on one line, as a workflow file would state it. @param {any} value */
export const asYaml = (value) =>
  stringify(value ?? null, { collectionStyle: "flow", flowCollectionPadding: false, lineWidth: 0 }).trim();

/** @param {{id: string, value: any, onChange: (value: any) => void}} props */
export function YamlField({ id, value, onChange }) {
  const [error, setError] = useState("");
  const change = (/** @type {any} */ event) => {
    const parsed = parseDocument(event.target.value);
    setError(parsed.errors.length ? "This is not valid YAML yet, so the last valid value holds." : "");
    if (!parsed.errors.length) onChange(parsed.toJS() ?? undefined);
  };
  return html`
    <div>
      <textarea id=${id} className="code" rows="2" spellCheck="false" placeholder="YAML"
        defaultValue=${value === null || value === undefined ? "" : asYaml(value)} onChange=${change} />
      <${FieldError} text=${error} />
    </div>`;
}
