// What the viewer states about a crosslink, one of its CSMs, and the matched peaks.

/** @import { Link, Scan } from "../types.js" */
import { badge, facts, html, muted, plainTable } from "../dom.js";
import { ionName } from "../drawing/peaks.js";
import { endName, residuesAt, spanText } from "../links.js";
import { probability, SIDE_NAMES, shortened, signed } from "../text.js";

const RANGE_NOTE =
  "The site probability is that of the residues named first. A range adds those that the spectra do not rule " +
  "out, even ones that were not searched, since linkers have side reactions. Only likely ones count for a distance.";

/** @type {(link: Link) => any[]} */
export const linkFacts = (link) => {
  const { row, ends, span } = link;
  const descriptions = new Set(ends.map(({ places }) => places[0]?.protein.description).filter(Boolean));
  const [a, b] = ends.map((end, side) => html("span", { class: `coloured side-${side}` }, endName(end)));
  const ofEnds = ends.flatMap((end, side) => [
    [
      `Not ruled out for ${SIDE_NAMES[side]}`,
      end.shifts.length > 1 && residuesAt(end, end.places[0]).slice(1).join(", "),
    ],
    [
      `${SIDE_NAMES[side]} also fits`,
      shortened(
        end.places
          .slice(1)
          .map((place) => endName(end, place))
          .join(", "),
        160,
      ),
    ],
  ]);
  return [
    html("h4", { id: "link-name" }, a, " × ", b, " ", muted([...descriptions].join(" × "))),
    facts([
      ["Confidence", badge(row.confidence)],
      ["q-value", probability(row.q_value)],
      ["PEP", probability(row.pep)],
      ["Site", row.site],
      ["Site probability", row.site_probability?.toFixed(2)],
      ...ofEnds,
      ["Homomeric", row.homomeric && "it needs two copies of the protein"],
      ["Linker", row.linkers],
      ["Files", row.files_identified],
      [span?.structure, span && spanText(span)],
    ]),
    row.site === "range" && html("p", { class: "muted", id: "range-note" }, RANGE_NOTE),
  ];
};

/** @type {(csm: any, place: number) => string} */
export const csmName = (csm, place) =>
  `${place + 1}: ${shortened(csm.spectrum_file, 40)}, scan ${csm.scan ?? csm.spectrum_index + 1}, ` +
  `score ${csm.score?.toFixed(1)}, ${csm.confidence}`;

/** @type {(csm: any) => HTMLElement} */
export const csmFacts = (csm) => {
  const scores = csm.swapped ? [csm.score_b, csm.score_a] : [csm.score_a, csm.score_b];
  return facts([
    ["Charge", csm.charge && `${csm.charge}+`],
    ["Time", csm.rt_minutes !== null && `${csm.rt_minutes.toFixed(2)} min`],
    ["Precursor error", csm.precursor_error_ppm !== null && `${signed(csm.precursor_error_ppm)} ppm`],
    ["Scores of α, β", !scores.includes(null) && scores.map((score) => score.toFixed(1)).join(", ")],
    ["PEP", probability(csm.pep)],
  ]);
};

/** @type {(scans: Scan[]) => HTMLElement} */
export const peakTable = (scans) =>
  plainTable(
    ["Scan", "m/z", "Intensity (%)", "Peptide", "Ion", "Error (ppm)"],
    scans.flatMap(({ number, peaks }) =>
      peaks.flatMap(({ mz, percent, ions }) =>
        ions.map((ion) => [
          number,
          mz.toFixed(4),
          percent,
          SIDE_NAMES[ion.side],
          ionName(ion),
          signed(ion.error_ppm),
        ]),
      ),
    ),
    { id: "peak-table" },
  );
