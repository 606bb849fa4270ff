// The picker of linkers: presets, several at once, and linkers of the user's own.
import { Options, RemoveButton } from "../shared/parts.js";
import { useSetup } from "../shared/setup.js";
import { html } from "../vendor/libraries.js";
import { asList, isMapping, SchemaField, YamlField } from "./schema-field.js";

const OWN = "Define your own…";

/** @param {{id: string, value: any, takesSeveral: boolean, onChange: (value: any) => void}} props */
export function LinkerPicker({ id, value, takesSeveral, onChange }) {
  const { linkers: presets } = useSetup();
  const linkers = asList(value).length ? asList(value) : [""];
  const change = (/** @type {any[]} */ changed) => onChange(changed.length === 1 ? changed[0] : changed);
  const unused = presets.find(({ name }) => !linkers.includes(name))?.name;
  return html`
    <div>
      ${linkers.map(
        (linker, place) => html`
          <div key=${`${place} of ${linkers.length}`} className="entry">
            <${OneLinker} id=${place ? `${id}-${place}` : id} linker=${linker}
              onChange=${(/** @type {any} */ next) => change(linkers.with(place, next))} />
            ${
              linkers.length > 1 &&
              html`<${RemoveButton} name="this linker"
                onClick=${() => change(linkers.toSpliced(place, 1))} />`
            }
          </div>`,
      )}
      ${
        takesSeveral &&
        html`<button className="quiet" onClick=${() => change([...linkers, unused])}>
          + Add a linker
        </button>`
      }
    </div>`;
}

/** @param {{id: string, linker: any, onChange: (linker: any) => void}} props */
function OneLinker({ id, linker, onChange }) {
  const { linkers: presets, linker_schema: schema } = useSetup();
  const isOwn = isMapping(linker);
  const preset = presets.find(({ name }) => !isOwn && name.toLowerCase() === String(linker).toLowerCase());
  const shown = isOwn ? OWN : (preset?.name ?? String(linker));
  const names = new Set([shown, ...presets.map(({ name }) => name)]);
  names.delete(OWN);
  // The user's own linker begins as a copy of the preset, without the accession that names that reagent.
  const { xlmod: _, ...copy } = (preset ?? presets[0]).definition;
  const choose = (/** @type {any} */ { target }) =>
    onChange(target.value === OWN ? { ...copy, name: `My ${copy.name}` } : target.value);
  // An emptied list, such as that of second sites, means that there is none.
  const define = (/** @type {any} */ parts) =>
    onChange(
      isMapping(parts)
        ? Object.fromEntries(Object.entries(parts).filter(([, part]) => asList(part).length))
        : parts,
    );
  const Definition = isOwn && "preset" in linker ? YamlField : SchemaField;
  return html`
    <div>
      <select id=${id} aria-label="Linker" value=${shown} onChange=${choose}>
        <${Options} texts=${[...names, OWN]} />
      </select>
      ${preset && html`<p className="help">${preset.help}</p>`}
      ${
        isOwn &&
        html`<div className="nested">
          <${Definition} id="${id}-own" schema=${schema} value=${linker} onChange=${define} />
        </div>`
      }
    </div>`;
}
