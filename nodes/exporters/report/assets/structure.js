// The 3D view and the distance chart of structures.py. No text of the user's gets to 3Dmol.js or plotly.js.
"use strict";

function structureView(onLink) {
  const CHAIN_COLOURS = ["#b9c4ce", "#d9cba8", "#b5d1b8", "#cdbcd9", "#a9cfd4", "#e0bfb8"];
  const [RADIUS, CHOSEN_RADIUS, CHOSEN_COLOUR] = [0.5, 1.1, "#f2c200"];
  const [box, choice] = [byId("structure-view"), byId("structure-choice")];
  const colour = (name) => getComputedStyle(box).getPropertyValue(`--${name}`).trim();
  const point = ([x, y, z]) => ({ x, y, z });
  const percent = (share) => `${Math.round(100 * share)}%`;
  let [viewer, current, chosen, highlight] = [null, null, null, null];

  /** As PDB, from which 3Dmol.js works out helices and sheets. Positions may not fit its columns. */
  function addChain({ atoms, numbers, tenths }, index) {
    const origin = tenths.slice(0, 3);
    const lines = numbers.flatMap((number, residue) =>
      atoms.map((atom, at) => {
        const first = 3 * (residue * atoms.length + at);
        const place = origin.map((zero, axis) => ((tenths[first + axis] - zero) / 10).toFixed(1).padStart(8));
        const [serial, resi] = [`${(first / 3) % 1e5}`.padStart(5), `${number % 1e4}`.padStart(4)];
        return `ATOM  ${serial}  ${atom.padEnd(3)} ALA A${resi}    ${place.join("")}  1.00  0.00           ${atom[0]}`;
      }),
    );
    const model = viewer.addModel(lines.join("\n"), "pdb");
    for (const atom of model.selectedAtoms({})) [..."xyz"].forEach((axis, at) => (atom[axis] += origin[at] / 10));
    const color = CHAIN_COLOURS[index % CHAIN_COLOURS.length];
    model.setStyle({}, { cartoon: atoms.length > 1 ? { color } : { color, style: "trace" } });
  }

  const rod = (span, radius, color) =>
    viewer.addCylinder({
      start: point(span.ends[0]),
      end: point(span.ends[1]),
      radius,
      color,
      fromCap: "round",
      toCap: "round",
      clickable: true,
      callback: () => (span.link === null ? describe(span) : onLink(LINKS[span.link])),
    });

  function drawModel() {
    viewer.clear();
    highlight = null;
    current.chains.forEach(addChain);
    viewer.zoomTo();
    for (const span of current.spans) rod(span, span.unsure ? RADIUS / 2 : RADIUS, colour(span.status));
  }

  function describe(span) {
    const absent = chosen ? "The chosen crosslink is not measured on this structure." : "";
    show(byId("structure-link"), span ? [span.isLoop && "A loop-link: ", spanText(span)] : absent);
    if (!viewer) return;
    if (highlight) viewer.removeShape(highlight);
    highlight = span && rod(span, CHOSEN_RADIUS, CHOSEN_COLOUR);
    viewer.render();
  }

  function summarise() {
    const { spans, copies, unmapped, chance, chainsLeftOut, minPlddt, plot } = current;
    const [loops, crosslinks] = [true, false].map((isLoop) => spans.filter((span) => span.isLoop === isLoop));
    const satisfied = (some) => some.filter((span) => span.status === "satisfied").length;
    const outOf = (some, noun) => `${thousands(satisfied(some))} of ${counted(some.length, noun)}`;
    const unsure = spans.filter((span) => span.unsure).length;
    const headline = crosslinks.length
      ? [html("b", {}, percent(satisfied(crosslinks) / crosslinks.length)), ` satisfied: ${outOf(crosslinks, "crosslink")}`]
      : "No crosslink lies on this structure.";
    show(byId("structure-summary"), html("p", { class: "headline" }, headline));
    const mapping = [...grouped(copies, ([accession]) => accession)].map(
      ([accession, own]) => `${accession}: ${own.map(([, chain, identity]) => `chain ${chain} (${identity}% identical)`).join(", ")}.`,
    );
    const notes = [
      chance !== null && `By chance, ${percent(chance)} would be. Grey: all linkable pairs, scaled to as many.`,
      loops.length > 0 && `Also satisfied: ${outOf(loops, "loop-link")}.`,
      unmapped > 0 && `Not measured: ${counted(unmapped, "crosslink")}; distances.csv says why.`,
      unsure > 0 && `Drawn thin: ${counted(unsure, "link")} on a residue with a pLDDT below ${minPlddt}.`,
      chainsLeftOut > 0 && `Left out of the view, for its size: ${counted(chainsLeftOut, "chain")}.`,
      ...mapping,
    ];
    show(byId("structure-notes"), notes.map((note) => note && html("p", {}, note)));
    byId("distances").hidden = !plot;
    if (plot) drawChart("distances", plot);
  }

  function open(structure) {
    [current, choice.selectedIndex] = [structure, DATA.structures.indexOf(structure)];
    summarise();
    if (viewer) drawModel();
  }

  const spanOn = (structure) => chosen?.spans.get(structure);

  function start() {
    if (document.createElement("canvas").getContext("webgl2")) {
      viewer = box.viewer = $3Dmol.createViewer(box, { backgroundColor: "white" });
    } else {
      show(box, html("p", { class: "empty" }, "This browser has no WebGL, which the 3D view needs."));
    }
    open(current ?? DATA.structures[0]);
    describe(spanOn(current));
  }

  show(choice, DATA.structures.map(({ name }) => html("option", {}, name)));
  choice.addEventListener("input", () => {
    open(DATA.structures[choice.selectedIndex]);
    describe(spanOn(current));
  });
  addEventListener("DOMContentLoaded", start); // the libraries come last in the page

  return {
    /** Shows this link, on another structure if need be. */
    mark(link) {
      chosen = link;
      const other = !spanOn(current) && DATA.structures.find(spanOn);
      if (!viewer && document.readyState === "loading") return (current = other || current);
      if (other) open(other);
      describe(spanOn(current));
    },
  };
}
