// The workflow and settings of a new search. They follow the inspection until the user chooses others.
import { get, post } from "../shared/api.js";
import { useAnswer } from "../shared/hooks.js";
import { FieldError } from "../shared/parts.js";
import { link } from "../shared/route.js";
import { useSetup } from "../shared/setup.js";
import { html, useEffect, useState } from "../vendor/libraries.js";
import { Inspection } from "./inspection.js";
import { Settings } from "./settings.js";

/** @typedef {ReturnType<typeof useMethod>} MethodState */

/** @param {any} advice What the inspection found, or null. */
export function useMethod(advice) {
  const { linkers } = useSetup();
  const [method, setMethod] = useState({
    workflow: "",
    settings: /** @type {Record<string, any>} */ ({}),
    isUsers: false,
    revision: 0,
  });
  /** @param {string} workflow @param {Record<string, any>} settings @param {boolean} isUsers */
  const replace = (workflow, settings, isUsers) =>
    setMethod(({ revision }) => ({ workflow, settings, isUsers, revision: revision + 1 }));
  const follow = () => replace(advice?.workflow ?? "", advice?.settings ?? {}, false);
  useEffect(() => {
    if (!method.isUsers) follow();
  }, [advice]);

  /** A linker that cleaves needs another workflow than one that does not. @param {string} workflow @param {any} linker */
  function workflowFor(workflow, linker) {
    const isGeneral = linkers.some(({ workflows }) => Object.values(workflows).includes(workflow));
    const hasMs3 = advice
      ? advice.has_ms3
      : linkers.some(({ workflows }) => workflows.ms3 === workflow && workflows.ms2 !== workflow);
    const preset = linkers.find(({ name }) => name === linker);
    return isGeneral && preset ? preset.workflows[hasMs3 ? "ms3" : "ms2"] : workflow;
  }

  /** @param {string} key @param {any} value Undefined for the workflow's own. */
  function set(key, value) {
    setMethod((last) => {
      const { [key]: _, ...others } = last.settings;
      const workflow = key === "linker" ? workflowFor(last.workflow, value) : last.workflow;
      return {
        ...last,
        workflow,
        settings: value === undefined ? others : { ...last.settings, [key]: value },
        isUsers: true,
      };
    });
  }

  const isAdvised =
    advice?.workflow === method.workflow &&
    Object.entries(advice.settings).every(([key, value]) => method.settings[key] === value);
  return {
    ...method,
    isAdvised,
    follow,
    set,
    choose: (/** @type {string} */ workflow) => replace(workflow, {}, true),
  };
}

/** @param {{method: MethodState, inspection: any, error?: string}} props */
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
    return (
      names.length > 0 &&
      html`<optgroup label=${title}>${names.map((/** @type {string} */ name) => html`<option key=${name}>${name}</option>`)}</optgroup>`
    );
  };
  const chosen = listed.find((/** @type {any} */ one) => one.name === workflow);
  const isBesideField = Object.values(outline?.nodes ?? {}).some(
    (/** @type {any} */ node) => Object.keys(node.errors).length,
  );
  return html`
    <div>
      <${Inspection} inspection=${inspection} isFollowed=${method.isAdvised} onFollow=${method.follow} />
      <div className="parameter" data-field="workflow">
        <div className="heading">
          <label htmlFor="workflow">Workflow</label>
          ${workflow && html`<a href=${link("editor", { open: workflow })}>See all its settings in the editor</a>`}
        </div>
        <select id="workflow" value=${workflow} onChange=${(/** @type {any} */ event) => method.choose(event.target.value)}>
          ${!chosen && html`<option value=${workflow}>${workflow || "Let annika choose, or choose here…"}</option>`}
          ${options("Yours", false)}
          ${options("Shipped with annika", true)}
        </select>
        <p className="help">${chosen?.description}</p>
        <${FieldError} text=${!isBesideField && (error ?? outline?.problem)} />
      </div>
      ${outline && html`<${Settings} outline=${outline} settings=${settings} revision=${revision} onChange=${method.set} />`}
    </div>`;
}
