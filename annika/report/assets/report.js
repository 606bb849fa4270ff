// The entry point: draws every view of one result into an element.

/** @import { Source } from "./types.js" */
import { html, show } from "./dom.js";
import { Session } from "./session.js";
import { changesView } from "./views/changes.js";
import { mapView } from "./views/map.js";
import { networkView } from "./views/network.js";
import { qualityView } from "./views/quality.js";
import { structureView } from "./views/structure.js";
import { summaryView } from "./views/summary.js";
import { tableView } from "./views/table.js";
import { toolbar } from "./views/toolbar.js";
import { viewer } from "./views/viewer.js";
import { workflowView } from "./views/workflow.js";

/**
 * The page needs report.css, and vendor/3Dmol-min.js for the 3D view.
 * @param {HTMLElement} root
 * @param {Source} source
 */
export async function showReport(root, source) {
  const names = ["overview", "map", "network", "structures", "changes"];
  const [overview, map, networks, structures, changes] = await Promise.all(
    names.map((name) => source.read(name)),
  );
  const [verdicts, pages] = await Promise.all([
    source.verdicts(),
    Promise.all(Array.from({ length: overview.link_pages }, (_, page) => source.read(`links/${page}`))),
  ]);
  const session = new Session(source, { overview, map, pages, verdicts });
  const hasLinks = session.links.length > 0;
  const has = { distance: structures.length > 0, trend: changes?.comparisons.length > 0 };
  const sections = [
    summaryView(session),
    hasLinks && tableView(session, has.distance, viewer(session)),
    (hasLinks || session.loops.length > 0) && mapView(session),
    networks.medium.edges.length > 0 && networkView(session, networks),
    has.distance && structureView(session, structures),
    changes && changesView(session, changes),
    qualityView(overview),
    workflowView(overview),
  ].filter(Boolean);
  root.classList.add("annika-report");
  show(root, toolbar(session, sections, has), html("main", { class: "page" }, sections));
  session.setFilter();
  window.onbeforeprint = () => session.tell("print");
  window.onafterprint = () => session.tell("printed");
  window.onbeforeunload = (event) => {
    if (session.verdicts.hasUnsaved) event.preventDefault();
  };
}
