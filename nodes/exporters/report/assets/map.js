// Draws proteins as bars, with an arc for each link. A `node` is a protein with its `own` links and `partners`.
"use strict";

const linkMap = (() => {
  const [WIDTH, MARGIN, GAP, BAR] = [940, 14, 26, 14];
  const [ARC_ROOM, PARTNER_DROP, PARTNER_ARC_ROOM] = [170, 130, 60];
  const LETTER_WIDTH = 8.5;

  const xOf = (bar, position) => bar.x + ((position - 0.5) / bar.protein.length) * bar.width;
  const arcClass = (link) =>
    ["arc", link.link_type, link.ambiguous && "ambiguous", link.unclear && "unclear"].filter(Boolean).join(" ");

  /** An arc's height, as a share of that of one from end to end. */
  function arcHeight({ drawn: [a, b] }) {
    return 0.1 + 0.9 * (Math.abs(a.position - b.position) / a.protein.length) ** 0.7;
  }

  /** From one site of a bar to another; `room` is the height of the widest arc, and negative to go up. */
  function arcPath(link, bar, y, room) {
    const [from, to] = link.drawn.map((place) => xOf(bar, place.position)).sort((a, b) => a - b);
    const rise = (room * arcHeight(link) * 4) / 3; // a Bézier curve reaches 3/4 of its handles
    const loop = from === to ? Math.abs(rise) / 2 : 0; // a residue linked to itself in another copy
    return `M${from} ${y}C${from - loop} ${y + rise} ${to + loop} ${y + rise} ${to} ${y}`;
  }

  function bridgePath(link, upper, lower) {
    const [from, to] = [upper, lower].map((bar) =>
      xOf(bar, link.drawn.find((place) => place.protein === bar.protein).position),
    );
    const [top, middle] = [upper.y + BAR, (upper.y + BAR + lower.y) / 2];
    return `M${from} ${top}C${from} ${middle} ${to} ${middle} ${to} ${lower.y}`;
  }

  function linkShape(link, d, onLink) {
    const title = `${link.drawn.map(placeName).join(" × ")}\n${counted(link.csm_count, "CSM")}, ${link.confidence} confidence`;
    const unclear = link.ends.map((end, side) =>
      end.unclear ? `\nUnclear site: ${possibleSites(end, link.drawn[side])}` : "",
    );
    return svg(
      "g",
      { class: "link", "data-link": link.index, click: () => onLink(link) },
      svg("title", {}, title + unclear.join("")),
      svg("path", { class: "grip", d }),
      svg("path", { class: arcClass(link), d }),
    );
  }

  /** The page holds no spectrum of a loop-link, so it is not for clicking. */
  function loopShape(loop, d) {
    const title = `Loop-link ${loop.drawn.map(placeName).join(" × ")}\n${counted(loop.psm_count, "PSM")}, ${loop.confidence} confidence`;
    return svg("path", { class: arcClass(loop), d }, svg("title", {}, title));
  }

  const barShape = ({ x, y, width }) => svg("rect", { x, y, width, height: BAR, rx: 3 });
  const lengthOf = (protein) => `${protein.inFasta ? "" : "at least "}${counted(protein.length, "residue")}`;

  function mainBar(bar) {
    const { protein } = bar;
    const details = [protein.description, lengthOf(protein)].filter(Boolean).join(" · ");
    const positions = ticks(1, Math.max(protein.length, 12), 12).filter((at) => {
      return at <= protein.length && xOf(bar, at) < bar.x + bar.width - 14;
    });
    return svg(
      "g",
      { class: "protein" },
      svg("text", { class: "name", x: bar.x, y: 16 }, shortened(protein.name, 100)),
      svg("text", { class: "minor", x: bar.x, y: 32 }, details),
      barShape(bar),
      positions.map((at) => svg("text", { class: "minor middle", x: xOf(bar, at), y: bar.y + 11 }, at)),
    );
  }

  function partnerBar(bar, labelY, onProtein) {
    const { protein } = bar;
    const [x, letters] = [bar.x + bar.width / 2, Math.floor((bar.width + GAP) / LETTER_WIDTH)];
    return svg(
      "g",
      { class: "protein partner", click: () => onProtein(protein) },
      svg("title", {}, `${protein.name} ${protein.description}\n${lengthOf(protein)}`),
      barShape(bar),
      svg("text", { class: "minor middle", x, y: bar.y + 11 }, `1–${protein.length}`),
      svg("text", { class: "name middle", x, y: labelY }, shortened(protein.name, letters)),
      svg(
        "text",
        { class: "minor middle", x, y: labelY + 15 },
        shortened(protein.description, Math.floor(letters * 1.4)),
      ),
    );
  }

  /** One protein across the whole width, and below it these partners side by side. */
  function focus(node, partners, onLink, onProtein) {
    const room = ARC_ROOM * (node.partners.size ? 1 : 1.6);
    const highest = Math.max(0, ...[...node.own, ...node.loops].map(arcHeight));
    const main = { protein: node.protein, x: MARGIN, y: 50 + room * highest, width: WIDTH - 2 * MARGIN };
    const width = (main.width + GAP) / partners.length - GAP;
    const y = main.y + BAR + PARTNER_DROP;
    const labelY = y + BAR + 18 + (partners.some(({ own }) => own.length) ? PARTNER_ARC_ROOM : 0);
    const below = partners.map(({ protein, own }, at) => {
      const bar = { protein, x: MARGIN + at * (width + GAP), y, width };
      return [
        partnerBar(bar, labelY, onProtein),
        own.map((link) => linkShape(link, arcPath(link, bar, y + BAR, PARTNER_ARC_ROOM), onLink)),
        node.partners.get(protein).map((link) => linkShape(link, bridgePath(link, main, bar), onLink)),
      ];
    });
    const arcs = node.own.map((link) => linkShape(link, arcPath(link, main, main.y, -room), onLink));
    const loops = node.loops.map((loop) => loopShape(loop, arcPath(loop, main, main.y, -room)));
    const height = (partners.length ? labelY : main.y) + 30;
    return svg("svg", { viewBox: `0 0 ${WIDTH} ${height}` }, mainBar(main), arcs, loops, below);
  }

  /** A small bar for the list: arcs above, and a tick below for each link to another protein. */
  function thumbnail(node) {
    const bar = { protein: node.protein, x: 2, width: 216 };
    const outward = [...node.partners.values()].flat().flatMap((link) => link.drawn);
    const stubs = outward
      .filter((place) => place.protein === node.protein)
      .map((place) => `M${xOf(bar, place.position)} 20v6`);
    return svg(
      "svg",
      { class: "protein", viewBox: "0 0 220 26" },
      svg("rect", { x: bar.x, y: 16, width: bar.width, height: 4, rx: 2 }),
      svg("path", { class: "arc intra", d: node.own.map((link) => arcPath(link, bar, 16, -15)).join("") }),
      svg("path", { class: "arc loop", d: node.loops.map((loop) => arcPath(loop, bar, 16, -15)).join("") }),
      svg("path", { class: "arc inter", d: stubs.join("") }),
    );
  }

  return { focus, thumbnail };
})();
