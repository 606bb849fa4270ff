// A run's state and progress, and the buttons that change it.
import { post } from "../shared/api.js";
import { attempt } from "../shared/dialogs.js";
import { duration } from "../shared/text.js";
import { html } from "../vendor/libraries.js";

/** @type {Record<string, {name: string, meaning?: string, action?: "cancel" | "resume"}>} */
export const STATES = {
  queued: { name: "Waiting", meaning: "It starts when the runs before it have ended.", action: "cancel" },
  running: {
    name: "Running",
    meaning: "You can close this tab: the run goes on.",
    action: "cancel",
  },
  finished: { name: "Finished" },
  failed: { name: "Failed", action: "resume" },
  cancelled: {
    name: "Cancelled",
    meaning: "What was finished is kept, and is not searched again.",
    action: "resume",
  },
  interrupted: {
    name: "Interrupted",
    meaning: "What was finished is kept, and is not searched again.",
    action: "resume",
  },
  external: {
    name: "Unfinished",
    meaning: "It was started in a terminal. If it has stopped there, the same command carries on.",
  },
};

/** @param {{run: any}} props */
export const StateBadge = ({ run }) =>
  html`<span className="badge state ${run.state}">${STATES[run.state].name}</span>`;

/** @param {{progress: {stage: string, share: number | null, seconds_left: number | null}}} props */
export function Progress({ progress: { stage, share, seconds_left: left } }) {
  const parts = [
    stage,
    share !== null && `${Math.floor(100 * share)}%`,
    left && `about ${duration(left)} left`,
  ];
  return html`
    <div className="progress">
      <progress key=${share === null} aria-label=${stage} value=${share ?? undefined} />
      <span className="muted">${parts.filter(Boolean).join(" · ")}</span>
    </div>`;
}

/** @param {{run: any, onDone: () => void}} props */
export function StateButton({ run, onDone }) {
  const { action } = STATES[run.state];
  const title = action === "cancel" ? "Cancel" : run.state === "failed" ? "Try again" : "Resume";
  const act = () => attempt(() => post(`run/${action}`, null, { run: run.name })).then(onDone);
  return action
    ? html`<button className=${action === "resume" ? "primary" : ""} onClick=${act}>${title}</button>`
    : null;
}
