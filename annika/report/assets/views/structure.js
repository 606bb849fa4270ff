// The links on a structure: in 3D, as a list by distance, and as a chart.

/** @import { Session } from "../session.js" */
/** @import { Link, Span } from "../types.js" */
import { button, deferred, html, menu, muted, section, show, showEntries, svg } from "../dom.js";
import { chart } from "../drawing/chart.js";
import { hasWebGl, Molecule } from "../drawing/molecule.js";
import { filterText } from "../filter.js";
import { isRejected, linkName, spanText } from "../links.js";
import { grouped } from "../tables.js";
import { counted, thousands } from "../text.js";
import { chosenLine } from "./toolbar.js";

/** @typedef {{name: string, title: string, chains: any[], spans: Span[], copies: any[][], unmapped: number, chains_left_out: number, min_plddt: number, chance: number | null, plot: any}} Structure */

const MAX_LISTED = 200;

/** @type {(share: number) => string} */
const rounded = (share) => `${Math.round(100 * share)}%`;

/**
 * The plot comes with the share of the linkable pairs in each bin. This scales them, and adds the crosslinks.
 * @type {(plot: any, crosslinks: Span[]) => any}
 */
const histogramOf = (plot, crosslinks) => {
  const [linkable, width] = [plot.series[0], 2 * plot.x[0]];
  const counts = ["satisfied", "violated"].map((name) => {
    const y = plot.x.map(() => 0);
    for (const { status, distance } of crosslinks) if (status === name) y[Math.floor(distance / width)] += 1;
    return { name, colour: name, y };
  });
  const scaled = linkable.y.map((/** @type {number} */ share) => +(share * crosslinks.length).toFixed(3));
  return { ...plot, series: [{ ...linkable, y: scaled }, ...counts] };
};

/**
 * What the run measured, whatever the filter. `spans` are those of the links that are not rejected.
 * @type {(structure: Structure, spans: Span[]) => any}
 */
const summaryOf = ({ name, copies, unmapped, chance, chains_left_out, min_plddt, plot }, spans) => {
  const [loops, crosslinks] = [true, false].map((isLoop) =>
    spans.filter(({ link }) => (link === null) === isLoop),
  );
  /** @type {(some: Span[]) => number} */
  const satisfied = (some) => some.filter(({ status }) => status === "satisfied").length;
  /** @type {(some: Span[], noun: string) => string} */
  const outOf = (some, noun) => `${thousands(satisfied(some))} of ${counted(some.length, noun)}`;
  const unsure = spans.filter((span) => span.unsure).length;
  const headline = crosslinks.length
    ? [
        html("b", {}, rounded(satisfied(crosslinks) / crosslinks.length)),
        ` satisfied: ${outOf(crosslinks, "crosslink")}`,
      ]
    : "No crosslink lies on this structure.";
  const notes = [
    loops.length > 0 && `Also satisfied: ${outOf(loops, "loop-link")}.`,
    unmapped > 0 && `Not measured: ${counted(unmapped, "crosslink")}; distances.csv says why.`,
    unsure > 0 && `Drawn thin: ${counted(unsure, "link")} on a residue with a pLDDT below ${min_plddt}.`,
    chains_left_out > 0 && `Left out of the view, for its size: ${counted(chains_left_out, "chain")}.`,
    ...[...grouped(copies, ([accession]) => accession)].map(
      ([accession, own]) =>
        `${accession}: ${own.map(([, chain, identity]) => `chain ${chain} (${identity}% identical)`).join(", ")}.`,
    ),
  ];
  const caption =
    chance === null
      ? ""
      : `By chance, ${rounded(chance)} would be satisfied. The linkable pairs are scaled to as many.`;
  return [
    html("p", { class: "headline", id: "structure-summary" }, headline),
    plot &&
      chart({ id: "distances", title: `Distances on ${name}`, caption, plot: histogramOf(plot, crosslinks) }),
    html(
      "div",
      { class: "muted", id: "structure-notes" },
      notes.map((note) => note && html("p", {}, note)),
    ),
  ];
};

/** @type {(session: Session, structures: Structure[]) => HTMLElement} */
export const structureView = (session, structures) => {
  const [box, summary] = [html("div", { id: "structure-view" }), html("div")];
  const [list, reading] = [
    html("div", { class: "entries", id: "structure-links" }),
    html("p", { id: "structure-link" }),
  ];
  for (const { name, spans } of structures) for (const span of spans) span.structure = name;
  const longestFirst = structures.flatMap(({ spans }) => spans).sort((a, b) => b.distance - a.distance);
  let current = structures[0];
  /** @type {Molecule | undefined} */
  let molecule;
  /** The chains on show: all, or the one that is chosen. */
  let chains = current.chains;
  /** @type {any[] | undefined} Those that the molecule holds. */
  let modelled;
  /** @type {Span[]} */
  let summarised = [];
  /** @type {Link[]} */
  let links = [];
  let isInView = false;

  const chosenSpan = () => links.find((link) => link === session.chosen)?.span ?? undefined;

  /** @param {Span} span Where several links join the same atoms, each click takes the next. */
  const chooseAt = (span) => {
    if (span.link === null) return show(reading, `A loop-link: ${spanText(span)}`);
    /** @type {(own: Span | null) => string} */
    const atoms = (own) => `${own?.residues.toSorted()}`;
    const same = links.filter((link) => atoms(link.span) === atoms(span));
    session.choose(same[(session.placeIn(same) + 1) % same.length]);
  };

  /** This is slow, so it waits until the 3D view is seen, saved or printed. */
  const drawMolecule = () => {
    if (!molecule && !box.hasChildNodes()) {
      if (hasWebGl()) molecule = new Molecule(box, chooseAt);
      else show(box, html("p", { class: "empty" }, "This browser has no WebGL, which the 3D view needs."));
    }
    if (modelled !== chains) molecule?.showChains(chains);
    modelled = chains;
    // A loop-link's span does not say which link it is, so any narrower filter leaves them out.
    const isNarrowed = filterText({ ...session.filter, confidence: "" }) !== "";
    const loops = isNarrowed ? [] : current.spans.filter(({ link }) => link === null);
    molecule?.showSpans([...links.flatMap((link) => link.span ?? []), ...loops], chosenSpan());
  };

  const update = deferred(list, () => {
    const { chosen } = session;
    /** @type {(link: Link) => number} */
    const distance = (link) => link.span?.distance ?? 0;
    links = session.drawn
      .filter(({ span }) => span?.structure === current.name)
      .sort((a, b) => distance(b) - distance(a));
    const entries = links
      .filter((link, at) => at < MAX_LISTED || link === chosen)
      .map((link) => {
        const length = html(
          "span",
          { class: `coloured ${link.span?.status}` },
          `${distance(link).toFixed(1)} Å`,
        );
        return button([html("b", {}, linkName(link)), length], () => session.choose(link), {
          "aria-pressed": link === chosen,
        });
      });
    showEntries(
      list,
      entries,
      links.length > MAX_LISTED && muted(`The longest ${MAX_LISTED}; the table has them all.`),
    );
    const span = chosenSpan();
    const elsewhere =
      chosen?.span && chosen.span.structure !== current.name ? ` It is on ${chosen.span.structure}.` : "";
    show(
      reading,
      chosen &&
        (span
          ? `${linkName(chosen)}: ${spanText(span)}`
          : `The chosen crosslink is not drawn here.${elsewhere}`),
    );
    if (isInView) drawMolecule();
  });

  const summarise = () => {
    const spans = current.spans.filter((span) => {
      const link = session.byId.get(span.link);
      return !link || !isRejected(link);
    });
    const isSame = spans.length === summarised.length && spans.every((span, at) => span === summarised[at]);
    if (!isSame || !spans.length) show(summary, summaryOf(current, spans));
    summarised = spans;
  };

  const chainChoice = menu("chain-choice", "Chains shown", [], (at) => {
    chains = at ? [current.chains[Number(at)]] : current.chains;
    update();
  });

  /** @param {Structure} structure */
  const open = (structure) => {
    current = structure;
    for (const span of [...longestFirst, ...structure.spans]) {
      const link = session.byId.get(span.link);
      if (link) link.span = span;
    }
    chains = structure.chains;
    chainChoice.hidden = chains.length < 2;
    show(
      chainChoice,
      html("option", { value: "" }, "all chains"),
      chains.map(({ name }, at) => html("option", { value: at }, `chain ${name}`)),
    );
    summarise();
  };
  const choice = menu(
    "structure-choice",
    "Structure",
    structures.map(({ name }, at) => [at, name]),
    (at) => {
      open(structures[Number(at)]);
      session.setFilter();
    },
  );
  const tools = [
    chainChoice,
    button("Reset", () => molecule?.reset(), { "aria-label": "Reset the view" }),
    button("Save PNG", () => {
      drawMolecule();
      const part = chains === current.chains ? "" : `, chain ${chains[0].name}`;
      molecule?.savePng(`Links on ${current.title}${part}: ${filterText(session.filter)}`, chosenSpan());
    }),
  ];
  new IntersectionObserver((seen) => {
    isInView = seen[seen.length - 1].isIntersecting;
    if (isInView) update();
  }).observe(box);
  session.on(["print"], drawMolecule);
  open(current);
  session.on(["filter", "choice"], update);
  session.on(["verdict"], summarise);

  const key = ["satisfied", "violated"].map((status) =>
    html(
      "span",
      {},
      svg("svg", { viewBox: "0 -7 22 14" }, svg("path", { class: `trace ${status}`, d: "M0 0H22" })),
      status,
    ),
  );
  const hint = muted("The chosen link is yellow. Drag to turn, and scroll to zoom.");
  const head = html(
    "div",
    { class: "toolbar" },
    html("div", { class: "key" }, key),
    hint,
    html("span", { class: "pager" }, tools),
  );
  const sides = [
    html("div", { class: "side wide" }, choice, summary, list),
    html("div", {}, head, box, reading, chosenLine(session)),
  ];
  return section("structure", "Structure", html("div", { class: "card split" }, sides));
};
