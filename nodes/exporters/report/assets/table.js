// The crosslink table: it filters, sorts and pages, and tells `onChoice` which row is chosen.
"use strict";

function linkTable(onChoice) {
  const PAGE_SIZE = 10;
  const [table, typed, linkType] = ["link-table", "link-filter", "link-type"].map(byId);
  const restriction = byId("link-restriction");
  const natural = new Intl.Collator("en", { numeric: true }).compare;

  function proteinColumn(side) {
    const name = (link) => (link.drawn[side] ? placeName(link.drawn[side]) : "");
    const key = (link) => `${link.drawn[side]?.protein.name} ${link.drawn[side]?.position}`;
    function cell(link) {
      const { places } = link.ends[side];
      const title = places.map((place) => `${placeName(place)} ${place.protein.description}`).join("\n");
      const more = places.length > 1 && html("span", { class: "muted" }, ` +${places.length - 1}`);
      const end = link.ends[side];
      const sites = end.unclear && `The site is unclear: ${possibleSites(end, link.drawn[side])}`;
      return html("span", { title }, name(link), sites && html("b", { class: "unclear", title: sites }, "?"), more);
    }
    return { title: `Protein ${SIDE_NAMES[side]}`, width: 12.5, key, cell };
  }

  function peptideColumn(side) {
    function cell(link) {
      const { peptide, site, shifts, modified } = link.ends[side];
      const parts = [...peptide].map((letter, at) => {
        const shift = at + 1 - site;
        return !shift ? html("b", {}, letter) : shifts.includes(shift) ? html("u", {}, letter) : letter;
      });
      return html("span", { class: `peptide side-${side}`, title: modified }, parts);
    }
    return {
      title: `Peptide ${SIDE_NAMES[side]}`,
      width: 21.5,
      key: (link) => link.ends[side].peptide,
      cell,
    };
  }

  const numberColumn = (title, name, format) => ({
    title,
    width: 6,
    class: "number",
    key: (link) => link[name] ?? 0,
    cell: (link) => link[name] !== null && format(link[name]),
  });

  const shortestSpan = (link) => [...link.spans.values()].sort((a, b) => a.distance - b.distance)[0];
  const distanceColumn = {
    title: "Å",
    width: 5,
    class: "number",
    largestFirst: true,
    key: (link) => shortestSpan(link)?.distance ?? 0,
    cell(link) {
      const span = shortestSpan(link);
      return span && html("span", { class: `type-name ${span.status}`, title: spanText(span) }, span.distance.toFixed(1));
    },
  };

  const COLUMNS = [
    ...[0, 1].flatMap((side) => [proteinColumn(side), peptideColumn(side)]),
    {
      title: "Type",
      width: 5.5,
      key: (link) => link.link_type,
      cell: (link) => html("span", { class: `type-name ${link.link_type}` }, link.link_type),
    },
    ...(DATA.structures.length ? [distanceColumn] : []),
    { ...numberColumn("CSMs", "csm_count", thousands), largestFirst: true },
    { ...numberColumn("Score", "score", (score) => score.toFixed(2)), largestFirst: true },
    numberColumn("q-value", "q_value", (q) => q.toFixed(4)),
    {
      title: "Confidence",
      width: 9,
      key: (link) => CONFIDENCES.indexOf(link.confidence),
      cell: (link) => html("span", { class: `badge ${link.confidence}` }, link.confidence),
    },
  ];

  let [offered, rows, chosen, isWanted] = [[], [], null, () => true];
  let order = { column: COLUMNS.find(({ title }) => title === "Score"), descending: true };

  function searchText(link) {
    const names = (end) => end.places.map((place) => `${placeName(place)} ${place.protein.description}`);
    return (link.searchText ??= link.ends
      .flatMap((end) => [end.peptide, end.modified, ...names(end)])
      .join(" "));
  }

  function refresh(wanted) {
    const holdsWords = wordFilter(typed.value);
    const compare = (a, b) => (typeof a === "number" ? a - b : natural(a, b));
    rows = offered
      .filter(isWanted)
      .filter((link) => link.link_type.startsWith(linkType.value) && holdsWords(searchText(link)))
      .map((link) => [order.column.key(link), link])
      .sort(([a], [b]) => (order.descending ? compare(b, a) : compare(a, b)))
      .map(([, link]) => link);
    choose(rows.includes(wanted) ? wanted : rows[0]);
  }

  /** The page on show is always that of the chosen row. */
  function choose(link) {
    chosen = link;
    const page = Math.floor(Math.max(rows.indexOf(link), 0) / PAGE_SIZE);
    show(table.tBodies[0], rows.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map(bodyRow));
    show(
      byId("link-pager"),
      pager(page, PAGE_SIZE, rows.length, "crosslink", (to) => choose(rows[to * PAGE_SIZE])),
    );
    onChoice(link);
  }

  /** Lifts all filters, and sets this one. */
  function filterOnly(title = null, test = () => true) {
    typed.value = linkType.value = "";
    [restriction.hidden, isWanted] = [title === null, test];
    show(restriction, title && `${shortened(title, 50)} ✕`);
  }

  function restrict(title, test) {
    filterOnly(title, test);
    refresh(chosen);
  }

  function bodyRow(link) {
    const cells = COLUMNS.map((column) => html("td", { class: column.class ?? null }, column.cell(link)));
    return html("tr", { class: link === chosen ? "chosen" : null, click: () => choose(link) }, cells);
  }

  function sortBy(column) {
    order = {
      column,
      descending: column === order.column ? !order.descending : Boolean(column.largestFirst),
    };
    markOrder();
    refresh();
  }

  function markOrder() {
    const direction = order.descending ? "descending" : "ascending";
    headers.forEach((header, at) =>
      header.setAttribute("aria-sort", COLUMNS[at] === order.column ? direction : "none"),
    );
  }

  const headers = COLUMNS.map((column) =>
    html(
      "th",
      { class: column.class ?? null, style: `width: ${column.width}%` },
      html("button", { click: () => sortBy(column) }, column.title),
    ),
  );
  show(table.tHead, html("tr", {}, headers));
  markOrder();
  for (const control of [typed, linkType]) control.addEventListener("input", () => refresh(chosen));
  restriction.addEventListener("click", () => restrict());
  table.addEventListener("keydown", (event) => {
    const next = rows[rows.indexOf(chosen) + { ArrowDown: 1, ArrowUp: -1 }[event.key]];
    if (!next) return;
    event.preventDefault();
    choose(next);
  });

  return {
    restrict,
    offer(links) {
      offered = links;
      refresh(chosen);
    },
    /** Choose this link, and lift the filters if they hide it. */
    reveal(link) {
      if (!rows.includes(link)) filterOnly();
      refresh(link);
    },
  };
}
