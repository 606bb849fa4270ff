// The report's own views, fed from a result folder. They have a frame to themselves, and so their own styles.
import { showReport } from "/report/report.js";
import { get, post } from "../shared/api.js";

const run = new URLSearchParams(location.search).get("run") ?? "";
const element = /** @type {HTMLElement} */ (document.getElementById("results"));

try {
  await showReport(element, {
    read: (name) => get("run/document", { run, name }),
    verdicts: () => get("run/verdicts", { run }),
    saveVerdict: (verdict) => post("run/verdicts", verdict, { run }),
  });
} catch (error) {
  element.textContent = `The results cannot be shown. ${/** @type {Error} */ (error).message}`;
}
