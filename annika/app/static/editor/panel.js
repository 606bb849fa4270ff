// The form beside the canvas: of the chosen node, or else of the whole workflow.
import { Parameter, UNKNOWN } from "../forms/parameter.js";
import { FieldError, Prose, Warnings } from "../shared/parts.js";
import { useSetup } from "../shared/setup.js";
import { label } from "../shared/text.js";
import { html, useState } from "../vendor/libraries.js";
import { connectionId, connections, drawnPorts, fits } from "./graph.js";

/**
 * @typedef {import("./graph.js").Outline} Outline
 * @typedef {import("./graph.js").Connection} Connection
 * @typedef {import("./actions.js").Actions} Actions
 */

/**
 * The value under `name` in the first of these that has one.
 * @param {string} name
 * @param {...Record<string, any>} places
 */
export const firstValue = (name, ...places) => places.find((place) => Object.hasOwn(place, name))?.[name];

/** @param {{id: string, outline: Outline, actions: Actions, onClose: () => void}} props */
export function NodePanel({ id, outline, actions, onClose }) {
  const { types } = useSetup();
  const node = outline.nodes[id];
  const type = types[node.type];
  const { inputs } = drawnPorts(outline, types, id);

  /** @param {string} name */
  function parameter(name) {
    const spec = type.parameters[name] ?? UNKNOWN;
    const [isOwn, isInherited, isCommon] = [node.own, node.inherited, outline.common].map((place) =>
      Object.hasOwn(place, name),
    );
    // What nodes hand down, such as the linker, must be the same in all of them.
    const isShared = !isOwn && !isInherited && (isCommon || spec.inherited);
    const path = isShared ? ["common", name] : ["nodes", id, "params", name];
    const fallback = firstValue(name, ...(isShared ? [] : [node.inherited, outline.common]), {
      [name]: spec.default,
    });
    return html`
      <${Parameter} key=${name} name=${name} spec=${spec} error=${node.errors[name]} fallback=${fallback}
        value=${firstValue(name, node.own, node.inherited, outline.common, { [name]: spec.default })}
        origin=${isShared ? "for all nodes" : !isOwn && isInherited && "from upstream"}
        onChange=${(/** @type {any} */ value) => actions.set(path, value)} />`;
  }

  // The prefix is seldom needed, and comes last.
  const stated = [...new Set([...Object.keys(type.parameters), ...Object.keys(node.own)])];
  const names = stated.toSorted((one, other) => Number(one === "prefix") - Number(other === "prefix"));
  return html`
    <aside className="panel nokey" aria-label="Settings of ${id}">
      <div className="line">
        <h2>${id}</h2>
        <button className="quiet" onClick=${() => actions.remove([id], [])}>Remove node</button>
        <button className="quiet" aria-label="Back to the workflow's settings" onClick=${onClose}>×</button>
      </div>
      <p className="muted"><b>${label(node.type)}.</b> <${Prose} text=${type.help} /></p>
      ${node.problems.map((text) => html`<${FieldError} key=${text} text=${text} />`)}
      ${inputs.length > 0 && html`<h3>Inputs</h3>`}
      ${inputs.map(
        (port) => html`<${Sources} key=${port.name} id=${id} port=${port} outline=${outline}
          actions=${actions} />`,
      )}
      ${names.length > 0 && html`<h3>Parameters</h3>`}
      ${names.map(parameter)}
    </aside>`;
}

/**
 * The outputs that fit an input. Ticking one draws the line, so that no mouse is needed.
 * @param {{id: string, port: import("./graph.js").Port, outline: Outline, actions: Actions}} props
 */
function Sources({ id, port, outline, actions }) {
  const { types } = useSetup();
  const made = connections(outline).map(connectionId);
  const offered = Object.entries(outline.nodes)
    .flatMap(([source, node]) =>
      types[node.type].outputs.map(({ name }) => ({
        source,
        sourceHandle: name,
        target: id,
        targetHandle: port.name,
      })),
    )
    .filter((connection) => made.includes(connectionId(connection)) || fits(outline, types, connection));
  const givers = Object.keys(types).filter((name) =>
    types[name].outputs.some(({ kind }) => kind === port.kind),
  );
  const box = (/** @type {Connection} */ connection) => {
    const isMade = made.includes(connectionId(connection));
    return html`
      <label key=${connectionId(connection)} className="check">
        <input type="checkbox" checked=${isMade}
          onChange=${() => (isMade ? actions.remove([], [connection]) : actions.connect(connection))} />
        ${connection.source}.${connection.sourceHandle}
      </label>`;
  };
  return html`
    <fieldset className="sources">
      <legend>${label(port.name)}${
        !port.required &&
        html` <span className="muted">
        (optional)</span>`
      }
      </legend>
      ${offered.map(box)}
      ${
        offered.length === 0 &&
        html`<p className="help">
          Add a node that gives this: ${givers.map(label).join(", ")}.
        </p>`
      }
    </fieldset>`;
}

/** @param {{outline: Outline, actions: Actions}} props */
export function WorkflowPanel({ outline, actions }) {
  const { types } = useSetup();
  const [description, setDescription] = useState(outline.description);
  const nodes = Object.values(outline.nodes);
  const takers = (/** @type {string} */ name) =>
    nodes.filter((node) => Object.hasOwn(types[node.type].parameters, name));
  const handedDown = nodes.flatMap((node) =>
    Object.entries(types[node.type].parameters).flatMap(([name, spec]) => (spec.inherited ? [name] : [])),
  );

  /** @param {string} name */
  function parameter(name) {
    const spec = takers(name).length ? types[takers(name)[0].type].parameters[name] : UNKNOWN;
    const error = takers(name).find((node) => !Object.hasOwn(node.own, name))?.errors[name];
    return html`
      <${Parameter} key=${name} name=${name} spec=${spec} fallback=${spec.default}
        value=${firstValue(name, outline.common, { [name]: spec.default })}
        error=${spec === UNKNOWN ? "No node of this workflow has this parameter. Reset it." : error}
        onChange=${(/** @type {any} */ value) => actions.set(["common", name], value)} />`;
  }

  const describe = (/** @type {any} */ { target }) => {
    setDescription(target.value);
    actions.set(["description"], target.value || undefined);
  };
  const names = [...new Set([...Object.keys(outline.common), ...handedDown])];
  return html`
    <aside className="panel nokey" aria-label="Settings of the workflow">
      <h2>The whole workflow</h2>
      <p className="muted">Click a node to see its own settings.</p>
      <${Warnings} texts=${outline.warnings} />
      <label className="stacked">Description <input value=${description} onChange=${describe} /></label>
      ${names.length > 0 && html`<h3>For all nodes</h3>`}
      ${names.map(parameter)}
    </aside>`;
}
