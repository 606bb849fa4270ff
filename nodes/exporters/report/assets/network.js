// The protein network that network.py laid out, with its search and the panel beside it.
"use strict";

/** `onLinks` gets a title and a test that picks the crosslinks to list. */
function proteinNetwork(onLinks) {
  const [MAX_LISTED, MAX_SCALE, LABELS_FROM] = [100, 220, 42]; // the last two in pixels between neighbours
  const [view, panel, typed] = ["network-view", "network-panel", "network-filter"].map(byId);
  const nodes = records(DATA.network.nodes).map((node) => ({ ...node, edges: [] }));
  const edges = DATA.network.edges.map(([a, b, count, q]) => ({ ends: [nodes[a], nodes[b]], count, q }));
  for (const edge of edges) for (const node of edge.ends) node.edges.push(edge);
  const drawn = nodes.filter((node) => node.edges.length);
  const complexes = grouped(drawn, (node) => node.complex);
  const partnerOf = (node, edge) => edge.ends.find((end) => end !== node);
  const hue = (complex) => `--hue: ${Math.round(complex * 137.5 + 70) % 360}`;
  const fullName = (node) => [...new Set([node.name, node.description])].join(" ").trim();
  const pairName = (edge) => edge.ends.map((node) => node.label).join(" × ");

  /** The nodes of a crosslink's two ends, as protein_pairs.csv names them. */
  function namesOf(link) {
    const [a, b] = link.ends.map((end) => new Set(end.places.map((place) => place.protein.name)));
    const shared = [...a].filter((name) => b.has(name));
    return (shared.length ? [shared, shared] : [a, b]).map((names) => [...names].sort().join(";"));
  }

  const listLinks = (title, ...wanted) =>
    onLinks(title, (link) => wanted.every((node) => (link.nodeNames ??= namesOf(link)).includes(node.name)));

  function edgeShape(edge) {
    const [a, b] = edge.ends;
    const d = `M${a.x} ${a.y}L${b.x} ${b.y}`;
    return svg(
      "g",
      { class: a.complex === b.complex ? "edge" : "edge far", click: () => listLinks(pairName(edge), a, b) },
      svg("title", {}, `${pairName(edge)}: ${counted(edge.count, "crosslink")}, q-value ${edge.q.toFixed(4)}`),
      svg("path", { d, style: `--width: ${1 + Math.min(Math.log2(edge.count), 5)}` }),
      svg("path", { d, class: "grip" }),
    );
  }

  function nodeShape(node) {
    const r = 0.1 + 0.025 * Math.min(Math.sqrt(node.edges.length), 6);
    return svg(
      "g",
      { class: "node", style: hue(node.complex), click: () => choose(node) },
      svg("title", {}, fullName(node)),
      svg("circle", { cx: node.x, cy: node.y, r }),
      svg("text", { x: node.x, y: node.y + r, dy: "1em" }, shortened(node.label, 12)),
    );
  }

  function boxAround(circles) {
    const [left, top] = [0, 1].map((axis) => Math.min(...circles.map((circle) => circle[axis] - circle[2])));
    const [right, bottom] = [0, 1].map((axis) => Math.max(...circles.map((circle) => circle[axis] + circle[2])));
    return [left - 0.2, top - 0.2, right - left + 0.4, bottom - top + 0.4];
  }

  /** All else fades. With no nodes, nothing does. */
  function lightUp(litNodes, litEdges = []) {
    const placed = litNodes.filter((node) => node.shape);
    for (const shape of view.querySelectorAll(".lit")) shape.classList.remove("lit");
    for (const { shape } of [...placed, ...litEdges]) shape.classList.add("lit");
    view.classList.toggle("dimmed", placed.length > 0);
    view.classList.toggle("few", placed.length <= 30);
    return placed.length ? boxAround(placed.map(({ x, y }) => [x, y, 1])) : undefined;
  }

  const entry = (name, note, click) =>
    html("button", { click }, html("b", {}, name), html("span", { class: "muted" }, note));

  function showPanel(heading, items, toEntry) {
    const more = items.length > MAX_LISTED && html("p", { class: "muted" }, `The first ${MAX_LISTED} are listed.`);
    show(panel, heading, html("div", { class: "entries" }, items.slice(0, MAX_LISTED).map(toEntry)), more);
  }

  function choose(node) {
    const own = node.edges.toSorted((a, b) => b.count - a.count);
    lens.fit(lightUp([node, ...own.map((edge) => partnerOf(node, edge))], own));
    const heading = [
      html("h4", {}, node.label),
      html("p", { class: "muted" }, fullName(node)),
      html("button", { click: () => listLinks(node.label, node) }, "List its crosslinks"),
      html("p", { class: "muted" }, `${counted(node.intra_links, "intra link")}, ${counted(own.length, "partner")}.`),
    ];
    showPanel(heading, own, (edge) =>
      entry(partnerOf(node, edge).label, counted(edge.count, "link"), () => listLinks(pairName(edge), ...edge.ends)),
    );
  }

  function showNodes(sentence, found, joining) {
    lens.fit(lightUp(found, joining));
    showPanel(html("p", { class: "muted" }, sentence), found, (node) =>
      entry(node.label, counted(node.edges.length, "partner"), () => choose(node)),
    );
  }

  const hubsFirst = (some) => some.toSorted((a, b) => b.edges.length - a.edges.length);

  function showComplex(complex) {
    const members = hubsFirst(complexes.get(complex));
    const joining = edges.filter((edge) => edge.ends.every((end) => end.complex === complex));
    showNodes(`A group of ${counted(members.length, "protein")}.`, members, joining);
  }

  function showAll() {
    typed.value = "";
    lens.fit(lightUp([]));
    const alone = nodes.length - drawn.length;
    const sentences = [
      `${counted(drawn.length, "protein")} in ${counted(complexes.size, "group")}, joined by ${counted(edges.length, "pair")}.`,
      alone > 0 && ` Not drawn: ${thousands(alone)} with intra links only.`,
    ];
    showPanel(html("p", { class: "muted" }, sentences), [...complexes.keys()].sort((a, b) => a - b), (complex) => {
      const members = hubsFirst(complexes.get(complex));
      const name = members.slice(0, 3).map((node) => node.label);
      return entry(name.join(", "), thousands(members.length), () => showComplex(complex));
    });
  }

  function search() {
    const words = typed.value.trim().toLowerCase();
    if (!words) return showAll();
    const holdsWords = wordFilter(words);
    const isExact = (node) => `${node.label};${node.name}`.toLowerCase().split(";").includes(words);
    const found = hubsFirst(nodes.filter((node) => holdsWords(`${node.label} ${fullName(node)}`)));
    found.sort((a, b) => isExact(b) - isExact(a));
    if (found.length === 1) choose(found[0]);
    else showNodes(`${counted(found.length, "protein")} found.`, found);
  }

  const rims = DATA.network.rims.map(([cx, cy, r], at) =>
    svg("circle", { class: "rim", cx, cy, r, style: hue(at + 1), click: () => showComplex(at + 1) }),
  );
  for (const edge of edges) edge.shape = edgeShape(edge);
  for (const node of drawn) node.shape = nodeShape(node);
  const lens = camera(view, boxAround(DATA.network.rims), MAX_SCALE, (scale) => {
    view.classList.toggle("labelled", scale >= LABELS_FROM);
    view.style.setProperty("--stroke", Math.min(scale / 30, 1));
  });
  show(
    byId("network-zoom"),
    html("button", { "aria-label": "Zoom out", click: () => lens.zoom(1 / 1.6) }, "−"),
    html("button", { "aria-label": "Zoom in", click: () => lens.zoom(1.6) }, "+"),
    html("button", { click: showAll }, "Show all"),
  );
  typed.addEventListener("input", search);
  showAll();
  show(view, rims, [...edges, ...drawn].map(({ shape }) => shape)); // last, so that they are styled once
}
