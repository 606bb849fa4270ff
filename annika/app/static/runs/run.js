// One run: its progress and log, and then its results and files.
import { address, post } from "../shared/api.js";
import { attempt } from "../shared/dialogs.js";
import { usePolled } from "../shared/hooks.js";
import { Commands, FieldError, Warnings } from "../shared/parts.js";
import { link } from "../shared/route.js";
import { counted } from "../shared/text.js";
import { html, useEffect, useRef, useState } from "../vendor/libraries.js";
import { Files } from "./outputs.js";
import { Progress, STATES, StateBadge, StateButton } from "./status.js";

/** @param {{name: string}} props */
export function RunPage({ name }) {
  const { value: run, error, refresh } = usePolled("run", { run: name });
  const [chosenTab, setTab] = useState("");
  if (!run) return html`<main className="page"><${FieldError} text=${error} /></main>`;

  const isBusy = ["queued", "running"].includes(run.state);
  const hasResults = run.has_views || run.page;
  const tabs = [hasResults && "Results", run.files.length > 0 && "Files", "Log and command"].filter(Boolean);
  const tab = chosenTab || (run.state === "finished" ? tabs[0] : "Log and command");
  const apply = () => {
    setTab(tab); // stay here while it runs
    attempt(() => post("run/apply", null, { run: name })).then(refresh);
  };
  const frame = run.has_views
    ? `runs/results.html?${new URLSearchParams({ run: name })}`
    : address("page", { path: run.page ?? "" });
  return html`
    <main className="run">
      <div className="toolbar">
        <h1>${name}</h1>
        <${StateBadge} run=${run} />
        <div className="tabs" role="group" aria-label="Parts of the run">
          ${tabs.map(
            (title) => html`<button key=${title} aria-pressed=${title === tab}
              onClick=${() => setTab(title)}>${title}</button>`,
          )}
        </div>
        <div className="line wraps">
          ${
            run.unapplied > 0 &&
            !isBusy &&
            html`<button className="primary" onClick=${apply}
              title="Writes the tables and exports anew. Nothing is searched again.">
              Apply ${counted(run.unapplied, "verdict")}
            </button>`
          }
          ${
            run.has_settings &&
            html`<a className="button" href=${link("editor", { run: name })}>
              Open its workflow
            </a>`
          }
          ${
            run.edition &&
            !run.is_comparison &&
            html`<a className="button"
            href=${link("compare", { first: name })}>Compare…</a>`
          }
          <${StateButton} run=${run} onDone=${refresh} />
        </div>
      </div>
      <${Situation} run=${run} tab=${tab} />
      ${
        hasResults &&
        html`<iframe key=${run.edition} title="Results" src=${frame}
          className=${tab === "Results" ? "" : "behind"} />`
      }
      ${tab === "Files" && html`<${Files} files=${run.files} />`}
      ${tab === "Log and command" && html`<${Log} run=${run} />`}
    </main>`;
}

/** What the user must know before reading on. @param {{run: any, tab: string}} props */
function Situation({ run, tab }) {
  const isFinished = run.state === "finished";
  const notices = [
    STATES[run.state].meaning,
    tab === "Results" &&
      !run.has_views &&
      !run.is_comparison &&
      "This is the report of an earlier version of annika. Search again to judge links here.",
  ];
  const warnings = [
    !isFinished &&
      run.edition &&
      tab !== "Log and command" &&
      "Until this run has finished, these are the earlier results.",
    isFinished &&
      run.unapplied > 0 &&
      tab === "Files" &&
      "Your latest verdicts are saved, but these files do not reflect them until you apply them.",
  ];
  return html`
    <div className="situation">
      ${run.progress && html`<${Progress} progress=${run.progress} />`}
      ${run.error && html`<p className="notice error" role="alert">${run.error}</p>`}
      ${notices.filter(Boolean).map((text) => html`<p key=${text} className="notice">${text}</p>`)}
      <${Warnings} texts=${warnings.filter(Boolean)} />
    </div>`;
}

/** @param {{run: any}} props */
function Log({ run }) {
  const element = useRef(/** @type {HTMLElement | null} */ (null));
  useEffect(() => void element.current?.scrollTo(0, element.current.scrollHeight), [run.log]);
  return html`
    <div className="scrolls">
      <div className="page">
        <${Warnings} texts=${run.warnings} />
        ${
          run.commands.length > 0 &&
          html`<section className="card">
            <h2>Command</h2><${Commands} commands=${run.commands} />
          </section>`
        }
        <section className="card">
          <h2>Log</h2>
          <pre className="log" ref=${element} tabIndex="0" role="log">${run.log || "Nothing yet."}</pre>
        </section>
      </div>
    </div>`;
}
