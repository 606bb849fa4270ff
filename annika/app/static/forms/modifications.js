// The picker of modifications: the usual ones, or any of Unimod, a formula or a mass on any sites.
import { Chips, Options } from "../shared/parts.js";
import { useSetup } from "../shared/setup.js";
import { html, useState } from "../vendor/libraries.js";
import { asList } from "./schema-field.js";

const OTHER = "other";
const SITES = ["K", "STY", "DE", "Protein N-term", "Protein C-term", "N-term", "C-term"];

/** @param {{id: string, value: any, onChange: (value: string[]) => void}} props */
export function ModificationPicker({ id, value, onChange }) {
  const usual = useSetup().modifications;
  const [isDefining, setDefining] = useState(false);
  const chosen = asList(value).map(String);
  const add = (/** @type {string} */ modification) => {
    setDefining(false);
    onChange([...new Set([...chosen, modification])]);
  };
  const pick = (/** @type {any} */ { target }) =>
    target.value === OTHER ? setDefining(true) : add(target.value);
  return html`
    <div>
      <${Chips} items=${chosen} onChange=${onChange} />
      <select id=${id} value="" onChange=${pick}>
        <option value="">Add a modification…</option>
        <${Options} texts=${usual.filter((name) => !chosen.includes(name))} />
        <option value=${OTHER}>Another: from Unimod, a formula or a mass…</option>
      </select>
      ${
        isDefining &&
        html`<${OtherModification} id=${id} onAdd=${add}
          onCancel=${() => setDefining(false)} />`
      }
    </div>`;
}

/** @param {{id: string, onAdd: (modification: string) => void, onCancel: () => void}} props */
function OtherModification({ id, onAdd, onCancel }) {
  const submit = (/** @type {any} */ event) => {
    event.preventDefault();
    const { what, sites } = event.target.elements;
    onAdd(`${what.value.trim()} (${sites.value.trim()})`);
  };
  return html`
    <form className="nested" onSubmit=${submit}>
      <label className="stacked">
        Name, formula or mass <input name="what" list="${id}-names" required autoFocus />
      </label>
      <datalist id="${id}-names"><${Options} texts=${useSetup().unimod} /></datalist>
      <label className="stacked">
        Residues or terminus <input name="sites" list="${id}-sites" required />
      </label>
      <datalist id="${id}-sites"><${Options} texts=${SITES} /></datalist>
      <div className="line">
        <button>Add</button><button type="button" className="quiet" onClick=${onCancel}>Cancel</button>
      </div>
    </form>`;
}
