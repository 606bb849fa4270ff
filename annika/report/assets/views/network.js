// The protein network. A click on a protein or a line narrows the filter to it.

/** @import { Edge, Node } from "../drawing/graph.js" */
/** @import { Session } from "../session.js" */
import { button, deferred, filled, html, muted, section, show, svg } from "../dom.js";
import { Camera } from "../drawing/camera.js";
import { Figure } from "../drawing/figure.js";
import { boxAround, Graph } from "../drawing/graph.js";
import { filterText } from "../filter.js";
import { counted } from "../text.js";
import { chosenLine } from "./toolbar.js";

const [MAX_LISTED, MAX_SCALE, LABELS_FROM, FEW_PROTEINS] = [100, 5, 0.75, 30];
const MANY_PAIRS = 500;
const KEY = [
  { label: "a protein pair; wider with more crosslinks", class: "pair" },
  { label: "the pair itself has less than high confidence", class: "pair unsure" },
  { label: "A disc holds proteins that are linked more among themselves than to others." },
];

/** @type {(node: Node) => Edge[]} */
const edgesOf = (node) => node.edges.filter((edge) => edge.links.length);

/**
 * The list beside the drawing: the partners of the protein that the filter names, or else the proteins.
 * @type {(present: Node[], named: Node | undefined, choose: (nodes: Node[]) => void) => any}
 */
const panelOf = (present, named, choose) => {
  const entries = named
    ? edgesOf(named).map(({ ends, links }) => ({
        nodes: ends[0] === named ? ends : ends.toReversed(),
        count: links.length,
      }))
    : present.map((node) => ({ nodes: [node], count: edgesOf(node).length }));
  const pairs = present.reduce((sum, node) => sum + edgesOf(node).length, 0) / 2;
  const buttons = entries
    .sort((a, b) => b.count - a.count)
    .slice(0, MAX_LISTED)
    .map(({ nodes, count }) =>
      button([html("b", {}, nodes.at(-1)?.label), muted(counted(count, named ? "link" : "partner"))], () =>
        choose(nodes),
      ),
    );
  return [
    html(
      "p",
      {},
      named
        ? `${named.label} has ${counted(entries.length, "partner")}.`
        : `${counted(present.length, "protein")} in ${counted(pairs, "pair")}.`,
    ),
    named && button("All proteins", () => choose([])),
    html("div", { class: "entries" }, buttons),
    entries.length > MAX_LISTED &&
      html("p", { class: "muted" }, "Use the filter to find those that are not listed."),
  ];
};

/**
 * `layouts` has one network for high confidence, and one for medium.
 * @type {(session: Session, layouts: any) => HTMLElement}
 */
export const networkView = (session, layouts) => {
  const panel = html("div", { class: "side", id: "network-panel" });
  /** @type {Record<string, Graph>} */
  const graphs = {};
  /** @type {Graph | undefined} */
  let graph;
  let [present, viewed] = [/** @type {Node[]} */ ([]), ""];
  /** @param {Node[]} nodes */
  const choose = (nodes) => session.setFilter({ groups: nodes.map(({ name }) => name) });

  const figure = new Figure("network-view", (width) => {
    if (!present.length) return "No crosslink between two proteins passes the filter.";
    const { filter } = session;
    const height = Math.min(540, Math.round(0.85 * width));
    camera.resize([width, height]);
    const shown = filterText({
      ...filter,
      groups: filter.groups.slice(0, 1),
      confidence: filter.confidence.replace("low", "medium"),
    });
    const caption = `Links shown: ${shown}. Proteins with intra links only are not drawn.`;
    return {
      title: "Protein network",
      height,
      shapes: filled(frame, { width, height }),
      key: KEY,
      caption,
    };
  });
  const camera = new Camera(figure.canvas, MAX_SCALE, (scale) => {
    camera.world.classList.toggle("labelled", scale >= LABELS_FROM);
    camera.world.style.setProperty("--thinning", `${Math.min(1.6 * scale, 1)}`);
  });
  const frame = svg("svg", {}, camera.world);
  figure.tools.append(...camera.buttons);
  // Styling a large network takes longer than all else that follows a filter, so it waits until it is seen.
  // `content-visibility: auto` does not do: it takes what is more than a screen away for visible.
  if (layouts.medium.edges.length > MANY_PAIRS) {
    new IntersectionObserver((changes) =>
      figure.canvas.classList.toggle("off-screen", !changes.at(-1)?.isIntersecting),
    ).observe(figure.canvas);
  }

  const markChosen = () => {
    camera.world.querySelector(".chosen")?.classList.remove("chosen");
    graph?.edgeOf(session.chosen)?.shape.classList.add("chosen");
  };
  const update = () => {
    const { filter } = session;
    const level = filter.confidence === "high" ? "high" : "medium";
    graphs[level] ??= new Graph(layouts[level], choose);
    if (graph !== graphs[level]) show(camera.world, graphs[level].shapes);
    graph = graphs[level];
    // While one pair is listed, its first protein's other partners stay in view, to be chosen next.
    const links =
      filter.groups.length > 1
        ? session.passing(session.links, { ...filter, groups: filter.groups.slice(0, 1) })
        : session.listed;
    present = graph.count(links, (link) => session.isDrawn(link));
    camera.world.classList.toggle("few", present.length <= FEW_PROTEINS);
    const view = `${level} ${filter.text} ${filter.groups[0]}`;
    if (present.length && view !== viewed)
      camera.fit(boxAround(present), boxAround([...graph.nodes.values()]));
    viewed = present.length ? view : "";
    show(panel, panelOf(present, graph.nodes.get(filter.groups[0]), choose));
    markChosen();
    figure.redraw();
  };
  session.on(["filter"], deferred(panel, update));
  session.on(["choice"], markChosen);

  const hint =
    "Click a protein or a line to list its crosslinks. Drag to move; double-click, or scroll with Ctrl, to zoom.";
  const main = html(
    "div",
    {},
    figure.element,
    html("p", { class: "muted controls" }, hint),
    chosenLine(session),
  );
  return section("network", "Network", html("div", { class: "card split" }, panel, main));
};
