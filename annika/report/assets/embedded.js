// The start of report.html, and its data source: the documents that embedding.py put into the page.

import { showReport } from "./report.js";

const documents = JSON.parse(document.getElementById("documents")?.textContent ?? "");

/** @type {(base64: string) => Promise<any>} */
const unpacked = (base64) => {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
};

showReport(/** @type {HTMLElement} */ (document.getElementById("report")), {
  async read(name) {
    const found = documents[name] ?? null;
    return typeof found === "string" ? unpacked(found) : found;
  },
  verdicts: async () => [],
});
