// The panel below the table: one crosslink's best match, with a tab for each of its scans.
"use strict";

const showLink = (() => {
  function heading(link) {
    const [a, b] = link.ends.map((end, side) =>
      html(
        "span",
        { class: `side-${side}` },
        shortened(end.places.map(placeName).join(", "), 160) || end.peptide,
      ),
    );
    const descriptions = new Set(link.drawn.map((place) => place?.protein.description).filter(Boolean));
    return html("h4", {}, a, " × ", b, " ", html("small", { class: "muted" }, [...descriptions].join(" × ")));
  }

  function facts(link, scan) {
    const labels = link.ends
      .flatMap((end) => residuesOf(end.modified))
      .flatMap(({ letter, labels }) => {
        return labels.map((label) => `${label} (${letter})`);
      });
    const known = [
      ["File", link.spectrum_file],
      ["Spectrum", scan?.title],
      ["Time", link.rt_minutes !== null && `${link.rt_minutes} min`],
      [scan?.level === 3 ? "MS3 precursor m/z" : "Precursor m/z", scan?.precursor],
      [scan?.level === 3 ? "MS2 charge" : "Charge", link.charge && `${link.charge}+`],
      [
        scan?.level === 3 ? "MS2 mass error" : "Mass error",
        link.precursor_error_ppm !== null && `${signed(link.precursor_error_ppm)} ppm`,
      ],
      [
        "Scores of α, β",
        link.ends.every((end) => end.score !== null) && link.ends.map((end) => end.score).join(", "),
      ],
      ["Chance of wrong peptides", link.pep?.toFixed(4)],
      ["Site probability", link.site_probability?.toFixed(2)],
      ["q-value with sites", link.site_q_value?.toFixed(4)],
      ...link.ends.map((end, side) => [
        `Possible sites of ${SIDE_NAMES[side]}`,
        end.unclear && possibleSites(end, end.places[0]),
      ]),
      ["Modified, in yellow", [...new Set(labels)].join(", ")],
      ["Overlapping peptides", link.overlapping && "they come from two copies of the protein"],
      ...[...link.spans].map(([{ name }, span]) => [name, html("a", { href: "#structure" }, spanText(span))]),
    ].filter(([, value]) => value);
    return html(
      "dl",
      { class: "facts" },
      known.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
    );
  }

  function tabs(link, scans, current) {
    const buttons = scans.map((scan) => {
      const level = scan.level === 2 ? "MS2" : `MS3 of ${SIDE_NAMES[scan.side]}`;
      const name = [level, scan.activation, scan.number !== null && `scan ${scan.number}`]
        .filter(Boolean)
        .join(" · ");
      return html("button", { "aria-pressed": scan === current, click: () => draw(link, scans, scan) }, name);
    });
    const hidden = current.peakCount - current.peaks.length;
    const note =
      hidden > 0 &&
      html("span", { class: "pager muted" }, `Left out: ${counted(hidden, "low, unmatched peak")}`);
    return html("div", { class: "toolbar" }, buttons, note);
  }

  function legend() {
    const stubs = DATA.spectra.stubs.map(([name, mass]) => `+${name} ${mass.toFixed(2)} Da`);
    const notes = [
      stubs.length > 0 && `◆ with a linker stub (${stubs.join(", ")})`,
      stubs.length > 0 && "Δ doublet",
      "+α, +β with the whole partner",
      "* second isotope",
      "Drag to zoom and see more labels; double-click to undo.",
    ];
    return html(
      "div",
      { class: "toolbar" },
      SIDE_NAMES.map((name, side) => html("span", { class: `key side-${side}` }, `ions of ${name}`)),
      notes.map((note) => note && html("span", { class: "muted" }, note)),
    );
  }

  function draw(link, scans, scan) {
    const ions = scan ? scan.peaks.flatMap((peak) => peak.ions) : [];
    const spectrum = scan
      ? [tabs(link, scans, scan), drawSpectrum(scan), legend()]
      : html(
          "p",
          { class: "empty" },
          "This report has no spectrum for this crosslink. The summary says why.",
        );
    show(byId("viewer"), heading(link), facts(link, scan), drawSequences(link, ions), spectrum);
  }

  return (link) => {
    if (!link) return show(byId("viewer"), html("p", { class: "empty" }, "No crosslink passes the filters."));
    const scans = scansOf(link);
    draw(link, scans, scans[0]);
  };
})();
