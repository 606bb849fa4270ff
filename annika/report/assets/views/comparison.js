// What a comparison of two conditions says about each link.

/** @import { Link } from "../types.js" */
import { facts, html } from "../dom.js";
import { records } from "../tables.js";
import { probability, signed } from "../text.js";

export const SIGNIFICANT = 0.05; // the highest adjusted p-value

/** One comparison of two conditions, read from the columns that begin with `measure`. */
export class Comparison {
  /**
   * @param {{condition: string, reference: string, changes: any}} stored
   * @param {string} measure
   */
  constructor({ condition, reference, changes }, measure) {
    this.condition = condition;
    this.reference = reference;
    this.measure = measure;
    /** @type {Map<number, any>} */
    this.rows = new Map(records(changes).map((row) => [row.crosslink_id, row]));
  }

  /** @type {(link: Link, column: string) => number | null} */
  value(link, column) {
    return this.rows.get(link.row.crosslink_id)?.[this.measure + column] ?? null;
  }

  /** @type {(link: Link) => string | undefined} The condition that alone shows this link. */
  onlyIn(link) {
    const seen = this.rows.get(link.row.crosslink_id)?.seen_in;
    return seen === "condition only"
      ? this.condition
      : seen === "reference only"
        ? this.reference
        : undefined;
  }

  /** @param {Link} link */
  trend(link) {
    const adjusted = this.value(link, "adjusted_p_value");
    if (this.onlyIn(link)) return "only";
    if (adjusted === null) return "untested";
    if (adjusted > SIGNIFICANT) return "steady";
    return (this.value(link, "log2_ratio") ?? 0) > 0 ? "up" : "down";
  }

  /** @param {Link} link Its ratio, or why it has none. */
  outcome(link) {
    const [row, ratio] = [this.rows.get(link.row.crosslink_id), this.value(link, "log2_ratio")];
    if (ratio !== null) return signed(ratio, 2);
    if (this.onlyIn(link)) return `${this.onlyIn(link)} only`;
    if (!row) return "not quantified";
    if (row.log2_ratio !== null) return "protein not measured";
    return row.seen_in === "inconclusive" ? "inconclusive" : "no ratio";
  }

  /** @param {Link} link */
  facts(link) {
    const row = this.rows.get(link.row.crosslink_id);
    if (!row) return html("p", { class: "muted" }, "This crosslink was not quantified.");
    /** @type {(value: number | null) => string} */
    const ratio = (value) => (value === null ? "not measured" : signed(value, 2));
    /** @type {(measure: string) => string} */
    const tested = (measure) =>
      ratio(row[`${measure}log2_ratio`]) +
      (row[`${measure}p_value`] === null
        ? ""
        : `, p ${probability(row[`${measure}p_value`])}, adjusted ${probability(row[`${measure}adjusted_p_value`])}`);
    /** @type {(here: number, there: number) => string} */
    const samples = (here, there) => `${here} of ${this.condition}, ${there} of ${this.reference}`;
    return facts([
      ["Own change (log2)", row.correction_note ?? tested("corrected_")],
      ["As measured (log2)", tested("")],
      ["Proteins of α, β (log2)", `${ratio(row.protein_log2_ratio_a)}, ${ratio(row.protein_log2_ratio_b)}`],
      ["Seen in", this.onlyIn(link) ? `${this.onlyIn(link)} only` : row.seen_in],
      ["Samples that measure it", samples(row.samples, row.reference_samples)],
      ["Samples that identify it", samples(row.identified_samples, row.identified_reference_samples)],
    ]);
  }
}
