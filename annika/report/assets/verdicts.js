// A person's verdicts on links, and their way to the data source or into a decisions file.

/** @import { Link, Source, Verdict } from "./types.js" */
import { saveCsv } from "./tables.js";

const PLACES = ["proteins_a", "protein_link_a", "proteins_b", "protein_link_b"];

/**
 * The same for a link and for a verdict on it, in whichever order they give its ends.
 * @type {(row: any) => string}
 */
const keyOf = (row) => {
  const [proteinA, positionA, proteinB, positionB] = PLACES.map((name) => `${row[name] ?? ""}`.split(";")[0]);
  return [`${proteinA}\t${positionA}`, `${proteinB}\t${positionB}`].sort().join("\t");
};

export class Verdicts {
  /** @type {Map<string, Verdict>} Also those on links that this page does not hold. */
  #all = new Map();
  /** @type {Map<string, Verdict>} */
  #unsaved = new Map();
  #isSaving = false;
  /** Why the last verdict could not be saved. */
  error = "";

  /**
   * @param {Source} source
   * @param {Verdict[]} earlier Later ones override those before them.
   * @param {() => void} onSaved Called whenever saving has succeeded or failed.
   */
  constructor(source, earlier, onSaved) {
    this.source = source;
    this.onSaved = onSaved;
    for (const verdict of earlier) this.#all.set(keyOf(verdict), verdict);
  }

  get rows() {
    return [...this.#all.values()].filter(({ decision, note }) => decision || note);
  }

  get hasUnsaved() {
    return this.#unsaved.size > 0;
  }

  /** @param {Link} link Gets its `decision` and `note`. */
  restore(link) {
    const verdict = this.#all.size ? this.#all.get(keyOf(link.row)) : undefined;
    link.decision = verdict?.decision ?? "";
    link.note = verdict?.note ?? "";
  }

  /** @param {Link} link Its `decision` or `note` has changed. */
  record({ row, decision, note }) {
    const places = Object.fromEntries(PLACES.map((name) => [name, row[name] ?? ""]));
    const verdict = /** @type {Verdict} */ ({ ...places, decision, note });
    this.#all.set(keyOf(row), verdict);
    this.#unsaved.set(keyOf(row), verdict);
    this.save();
  }

  /** Hands the unsaved verdicts to the source, one at a time. Those that fail wait for the next call. */
  async save() {
    if (!this.source.saveVerdict || this.#isSaving) return;
    this.#isSaving = true;
    try {
      for (const [key] of this.#unsaved) {
        // A verdict may change again while it is on its way.
        for (let verdict = this.#unsaved.get(key); verdict; verdict = this.#unsaved.get(key)) {
          await this.source.saveVerdict(verdict);
          if (this.#unsaved.get(key) === verdict) this.#unsaved.delete(key);
        }
      }
      this.error = "";
    } catch (error) {
      this.error = error instanceof Error ? error.message : `${error}`;
    }
    this.#isSaving = false;
    this.onSaved();
  }

  download() {
    saveCsv("decisions.csv", [...PLACES, "decision", "note"], this.rows);
    if (!this.source.saveVerdict) this.#unsaved.clear();
    this.onSaved();
  }
}
