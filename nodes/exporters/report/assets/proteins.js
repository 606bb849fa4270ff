// The link map's controls: the list of proteins, and which of them is drawn large.
"use strict";

function proteinBrowser(onLink) {
  const [PARTNERS_AT_A_TIME, MAX_LISTED] = [6, 300];
  const typed = byId("protein-filter");
  let [nodes, unplaced, current, chosen] = [new Map(), 0, null, null];

  /** Each protein with its links, the most linked first. */
  function network(links, loops) {
    const found = new Map();
    function nodeOf(protein) {
      if (!found.has(protein)) found.set(protein, { protein, own: [], loops: [], partners: new Map(), count: 0 });
      return found.get(protein);
    }
    for (const link of links) {
      const [a, b] = link.drawn.map((place) => place.protein);
      for (const [protein, other] of a === b
        ? [[a, b]]
        : [
            [a, b],
            [b, a],
          ]) {
        const node = nodeOf(protein);
        if (other !== protein && !node.partners.has(other)) node.partners.set(other, []);
        (node.partners.get(other) ?? node.own).push(link);
        node.count += 1;
      }
    }
    for (const loop of loops) nodeOf(loop.drawn[0].protein).loops.push(loop);
    return new Map([...found].sort(([, a], [, b]) => b.count - a.count));
  }

  function listEntry(node) {
    const { protein } = node;
    return html(
      "button",
      { title: protein.description, "aria-pressed": protein === current, click: () => focusOn(protein) },
      html(
        "span",
        {},
        html("b", {}, protein.name),
        html("span", { class: "muted" }, node.count ? counted(node.count, "link") : counted(node.loops.length, "loop-link")),
      ),
      linkMap.thumbnail(node),
    );
  }

  function drawList() {
    const holdsWords = wordFilter(typed.value);
    const found = [...nodes.values()].filter(({ protein }) =>
      holdsWords(`${protein.name} ${protein.description}`),
    );
    const list = byId("protein-list");
    const { scrollTop } = list;
    show(list, found.slice(0, MAX_LISTED).map(listEntry));
    list.scrollTop = scrollTop;
    show(
      byId("protein-count"),
      `${counted(found.length, "linked protein")}.`,
      found.length > MAX_LISTED && ` The first ${MAX_LISTED} are listed; type to find the others.`,
      unplaced > 0 && ` Not drawn: ${counted(unplaced, "link")} with no protein position.`,
    );
    return found;
  }

  function drawMap(page) {
    const node = nodes.get(current);
    const partners = [...(node?.partners ?? [])].sort(([, a], [, b]) => b.length - a.length);
    const shown = partners.slice(page * PARTNERS_AT_A_TIME, (page + 1) * PARTNERS_AT_A_TIME);
    show(
      byId("link-map"),
      node
        ? linkMap.focus(
            node,
            shown.map(([protein]) => nodes.get(protein)),
            onLink,
            focusOn,
          )
        : html("p", { class: "empty" }, "There is no link to draw at this confidence."),
    );
    show(
      byId("partner-pager"),
      partners.length > 0 && pager(page, PARTNERS_AT_A_TIME, partners.length, "partner", drawMap),
    );
    mark(chosen);
  }

  function focusOn(protein) {
    current = protein;
    drawList();
    drawMap(0);
  }

  function mark(link) {
    chosen = link;
    for (const shape of byId("link-map").querySelectorAll(".link")) {
      shape.classList.toggle("chosen", Number(shape.dataset.link) === link?.index);
    }
  }

  typed.addEventListener("input", () => {
    const [first] = drawList();
    if (first) focusOn(first.protein);
  });

  return {
    mark,
    offer(links, loops) {
      const placed = links.filter((link) => link.drawn.every((place) => place?.position));
      [nodes, unplaced] = [network(placed, loops), links.length - placed.length];
      focusOn(nodes.has(current) ? current : nodes.keys().next().value);
    },
  };
}
