// The frame around the pages. The address's fragment says which page is shown.
import { EditorPage } from "./editor/page.js";
import { ComparePage } from "./runs/compare.js";
import { RunsPage } from "./runs/list.js";
import { RunPage } from "./runs/run.js";
import { SearchPage } from "./search/page.js";
import { get } from "./shared/api.js";
import { Questions } from "./shared/dialogs.js";
import { usePolled } from "./shared/hooks.js";
import { useRoute } from "./shared/route.js";
import { Setup } from "./shared/setup.js";
import { createRoot, html, useEffect, useState } from "./vendor/libraries.js";

/** @type {Record<string, string>} */
const TITLES = { search: "New search", editor: "Workflows", runs: "Runs" };

/** @param {{setup: import("./shared/setup.js").SetupData}} props */
function Workbench({ setup }) {
  const { page, query } = useRoute();
  const [isUnsaved, setUnsaved] = useState(false);
  const runs = usePolled("runs");
  const section = Object.hasOwn(TITLES, page) ? page : "runs";
  const busy = runs.value?.filter((/** @type {any} */ run) =>
    ["queued", "running"].includes(run.state),
  ).length;
  /** @type {Record<string, string | false>} */
  const badges = { editor: isUnsaved && "unsaved", runs: busy > 0 && `${busy} active` };
  useEffect(() => {
    document.title = `${page === "run" ? query.name : TITLES[section]} · annika`;
  }, [query.name, section]);

  // The first two pages stay alive while another is shown, so that nothing typed there is lost.
  return html`
    <${Setup} value=${setup}>
      <header className="masthead">
        <span className="brand" title="annika ${setup.annika}"><img src="icon.svg" alt="" />annika</span>
        <nav aria-label="Pages">
          ${Object.entries(TITLES).map(([name, title]) => {
            const badge = badges[name];
            return html`
              <a key=${name} href="#${name}" aria-current=${name === section ? "page" : null}>
                ${title}${badge && html`<span className="badge">${badge}</span>`}
              </a>`;
          })}
        </nav>
        <span className="folder" title="The workbench's folder: ${setup.root}">${setup.root}</span>
      </header>
      ${runs.error && html`<p className="notice error wide" role="alert">${runs.error}</p>`}
      <${SearchPage} isShown=${page === "search"} query=${query} runs=${runs.value} />
      <${EditorPage} isShown=${page === "editor"} query=${query} onUnsaved=${setUnsaved} />
      ${page === "runs" && html`<${RunsPage} runs=${runs.value} refresh=${runs.refresh} />`}
      ${page === "run" && html`<${RunPage} key=${query.name} name=${query.name} />`}
      ${page === "compare" && html`<${ComparePage} runs=${runs.value} first=${query.first} />`}
      <${Questions} />
    <//>`;
}

// The server has put the token in a cookie. Out of the address, it stays out of bookmarks and screenshots.
history.replaceState(null, "", location.pathname + location.hash);
const root = createRoot(/** @type {HTMLElement} */ (document.getElementById("workbench")));
try {
  root.render(html`<${Workbench} setup=${await get("setup")} />`);
} catch (error) {
  root.render(
    html`<p className="notice error wide" role="alert">${/** @type {Error} */ (error).message}</p>`,
  );
}
