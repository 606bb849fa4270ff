// The workflow and settings of a new search. They follow the inspection until the user chooses others.
import { get, post } from "../shared/api.js";
import { useAnswer, useKeptState } from "../shared/hooks.js";
import { FieldError, Options, withText } from "../shared/parts.js";
import { link } from "../shared/route.js";
import { useSetup } from "../shared/setup.js";
import { html } from "../vendor/libraries.js";
import { Inspection } from "./inspection.js";
import { Settings } from "./settings.js";

/** @typedef {ReturnType<typeof useMethod>} MethodState */

/** @param {any} advice What the inspection of the chosen files found, or null. */
export function useMethod(advice) {
  const { linkers } = useSetup();
  // A setting of undefined takes back what the inspection advises.
  const [own, setOwn] = useKeptState("method", {
    workflow: "",
    settings: /** @type {Record<string, any>} */ ({}),
    revision: 0,
  });

  // A linker that cleaves needs another workflow than one that does not.
  const base = own.workflow || advice?.workflow || "";
  const isGeneral = linkers.some(({ workflows }) => Object.values(workflows).includes(base));
  const isForMs3 = linkers.some(({ workflows }) => workflows.ms3 === base && workflows.ms2 !== base);
  const preset = isGeneral && linkers.find(({ name }) => name === own.settings.linker);
  const workflow = preset ? preset.workflows[isForMs3 || advice?.has_ms3 ? "ms3" : "ms2"] : base;

  const advised = Object.entries(advice?.settings ?? {});
  const taken = own.workflow
    ? []
    : advised.filter(([key]) => workflow === base || !key.startsWith("search."));
  const stated = Object.entries({ ...Object.fromEntries(taken), ...own.settings });
  const settings = Object.fromEntries(stated.filter(([, value]) => value !== undefined));
  const choose = (/** @type {string} */ name) =>
    setOwn({ workflow: name, settings: {}, revision: own.revision + 1 });
  return {
    workflow,
    settings,
    revision: `${own.revision} ${advice?.command}`,
    isAdvised:
      workflow === advice?.workflow &&
      settings.linker === advice.settings.linker &&
      advised.every(([key, value]) => settings[key] === value),
    choose,
    follow: () => choose(""),
    /** @param {string} key @param {any} value Undefined for the workflow's own. */
    set(key, value) {
      // A change of the linker starts from the workflow that is shown, whose own linker is the default.
      const from = key === "linker" && workflow !== base ? { workflow, settings: { ...settings } } : own;
      setOwn({ ...own, ...from, settings: { ...from.settings, [key]: value } });
    },
  };
}

/**
 * @param {{method: MethodState, inspection: any, error?: string}} props No inspection while a file is
 * faulty.
 */
export function Method({ method, inspection, error }) {
  const { workflow, settings, revision } = method;
  const listed = useAnswer("workflows", get).value ?? [];
  const outline = useAnswer(workflow ? { workflow, settings, revision } : null, async () => {
    const { text } = await get("workflow", { name: workflow });
    return post("workflow/outline", { text, name: workflow, settings });
  }).value;
  const options = (/** @type {string} */ title, /** @type {boolean} */ shipped) => {
    const names = listed
      .filter((/** @type {any} */ one) => one.shipped === shipped)
      .map((/** @type {any} */ one) => one.name);
    return names.length > 0 && html`<optgroup label=${title}><${Options} texts=${names} /></optgroup>`;
  };
  const chosen = listed.find((/** @type {any} */ one) => one.name === workflow);
  const isBesideField = Object.values(outline?.nodes ?? {}).some(
    (/** @type {any} */ node) => Object.keys(node.errors).length,
  );
  return html`
    <div>
      ${
        inspection &&
        html`<${Inspection} inspection=${inspection} isFollowed=${method.isAdvised}
          onFollow=${method.follow} />`
      }
      <div className="parameter" data-field="workflow">
        <div className="heading">
          <label htmlFor="workflow">Workflow</label>
          ${
            workflow &&
            html`<a href=${link("editor", { name: workflow, settings: JSON.stringify(settings) })}>
              See all its settings in the editor
            </a>`
          }
        </div>
        <select id="workflow" value=${workflow} onChange=${withText(method.choose)}>
          ${
            !chosen &&
            html`<option value=${workflow}>
              ${workflow || "Let annika choose, or choose here…"}
            </option>`
          }
          ${options("Yours", false)}
          ${options("Shipped with annika", true)}
        </select>
        <p className="help">${chosen?.description}</p>
        <${FieldError} text=${!isBesideField && (error ?? outline?.problem)} />
      </div>
      ${
        outline &&
        html`<${Settings} outline=${outline} settings=${settings} revision=${revision}
          onChange=${method.set} />`
      }
    </div>`;
}
