// The report's own views, fed from a result folder. They have a frame to themselves, and so their own styles.
import { showReport } from "/report/report.js";
import { get, post } from "../shared/api.js";

const run = new URLSearchParams(location.search).get("run") ?? "";
const element = /** @type {HTMLElement} */ (document.getElementById("results"));
let lastSaving = Promise.resolve();

try {
  await showReport(element, {
    read: (name) => get("run/document", { run, name }),
    verdicts: () => get("run/verdicts", { run }),
    // One at a time, so that a quick change of mind is not overtaken by the verdict before it.
    saveVerdict(verdict) {
      const save = () => post("run/verdicts", verdict, { run });
      lastSaving = lastSaving.then(save, save);
      return lastSaving;
    },
  });
} catch (error) {
  element.textContent = `The results cannot be shown. ${/** @type {Error} */ (error).message}`;
}
