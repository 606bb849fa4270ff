// The node types that are installed, to click or to drag onto the canvas.
import { useSetup } from "../shared/setup.js";
import { label } from "../shared/text.js";
import { html } from "../vendor/libraries.js";
import { DRAGGED_TYPE } from "./canvas.js";

/** @param {{onAdd: (type: string) => void}} props */
export function Palette({ onAdd }) {
  const { types, groups } = useSetup();
  const button = (/** @type {string} */ name) => html`
    <button key=${name} draggable title=${types[name].help} aria-label="Add ${label(name)}"
      onClick=${() => onAdd(name)}
      onDragStart=${(/** @type {DragEvent} */ event) => event.dataTransfer?.setData(DRAGGED_TYPE, name)}>
      ${label(name)}
    </button>`;
  return html`
    <aside className="palette" aria-label="Nodes to add">
      ${groups.map((group) => {
        const names = Object.keys(types).filter((name) => types[name].group === group);
        return (
          names.length > 0 && html`<section key=${group}><h3>${group}</h3>${names.map(button)}</section>`
        );
      })}
    </aside>`;
}
