// The queue, and all result folders.
import { link } from "../shared/route.js";
import { counted } from "../shared/text.js";
import { html } from "../vendor/libraries.js";
import { DemoOffer } from "./demo.js";
import { Progress, STATES, StateBadge, StateButton } from "./status.js";

const when = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @param {{runs: any[] | null, refresh: () => void}} props */
export function RunsPage({ runs, refresh }) {
  /** @param {any} run */
  function details(run) {
    if (run.progress) return html`<${Progress} progress=${run.progress} />`;
    const remark = run.error ?? STATES[run.state].meaning;
    if (remark) return html`<span className="muted">${remark}</span>`;
    const counts = [
      run.links !== null && `${counted(run.links, "link")} of high confidence`,
      run.warnings.length > 0 && counted(run.warnings.length, "warning"),
    ];
    return html`
      <div>
        ${counts.filter(Boolean).join(" · ")}
        <div className="muted inputs" title=${run.inputs.join("\n")}>${run.inputs.join(", ")}</div>
      </div>`;
  }
  const row = (/** @type {any} */ run) => html`
    <li key=${run.name} className="run-row">
      <div>
        <a href=${link("run", { name: run.name })}>${run.name}</a>
        <div className="muted">${run.is_comparison && "Comparison · "}${when.format(run.changed)}</div>
      </div>
      <${StateBadge} run=${run} />
      <div className="details">${details(run)}</div>
      <div><${StateButton} run=${run} onDone=${refresh} /></div>
    </li>`;
  /** @param {string} title @param {any[]} listed */
  const group = (title, listed) =>
    listed.length > 0 &&
    html`<section><h2>${title}</h2><ul className="card run-list">${listed.map(row)}</ul></section>`;
  const inState = (/** @type {string[]} */ ...states) =>
    runs?.filter(({ state }) => states.includes(state)) ?? [];
  return html`
    <main className="page">
      <div className="line title">
        <h1>Runs</h1>
        ${inState("finished").length > 0 && html`<a className="button" href="#compare">Compare runs…</a>`}
        <a className="button primary" href="#search">New search</a>
      </div>
      ${
        runs?.length === 0 &&
        html`<div>
          <${DemoOffer} /><p className="empty">This folder has no runs yet.</p>
        </div>`
      }
      ${group("In the queue", [...inState("running"), ...inState("queued").reverse()])}
      ${group("Stopped", inState("interrupted", "cancelled", "failed", "external"))}
      ${group("Finished", inState("finished"))}
      <p className="muted">Each run is an ordinary folder. Rename or delete it in your file manager.</p>
    </main>`;
}
