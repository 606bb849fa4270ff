// The panel below the table: the chosen crosslink, the verdict on it, and each of its spectra.

/** @import { Session } from "../session.js" */
/** @import { Link, Scan } from "../types.js" */
import { badge, button, facts, html, menu, muted, onKeys, plainTable, show, stepButton } from "../dom.js";
import { ionName } from "../drawing/peaks.js";
import { endName, isPlaced, linkName, residuesAt, spanText } from "../links.js";
import { records } from "../tables.js";
import { counted, probability, SIDE_NAMES, shortened, signed } from "../text.js";
import { SpectrumFigure } from "./spectrum.js";

const KEYS =
  "Keys: ↑ ↓ crosslinks, [ ] spectra, ← → matched peaks (all with Shift), + − 0 zoom, R reject, K keep. " +
  "Drag over a stretch to zoom in.";

/**
 * A spectrum's document as scans, with the peptides named as the link names them.
 * @type {(stored: any[], isSwapped: boolean, stubs: Map<string, number>) => Scan[]}
 */
const scansOf = (stored, isSwapped, stubs) =>
  stored.map(({ mz, percent, ions, ...scan }) => {
    const peaks = records({ mz: mz ?? [], percent }).map((peak) => ({ ...peak, ions: [] }));
    for (const ion of ions ? records(ions) : []) {
      peaks[ion.peak].ions.push({
        ...ion,
        side: ion.side ^ +isSwapped,
        stubMass: stubs.get(ion.carries) ?? null,
      });
    }
    return { ...scan, side: scan.side === null ? null : scan.side ^ +isSwapped, peaks };
  });

/** @type {(link: Link) => any[]} */
const linkFacts = (link) => {
  const { row, ends, span } = link;
  const descriptions = new Set(ends.map(({ places }) => places[0]?.protein.description).filter(Boolean));
  const [a, b] = ends.map((end, side) => html("span", { class: `coloured side-${side}` }, endName(end)));
  const ofEnds = ends.flatMap((end, side) => [
    [
      `Possible sites of ${SIDE_NAMES[side]}`,
      end.shifts.length > 1 && residuesAt(end, end.places[0]).join(", "),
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
  ];
};

/** @type {(csm: any, place: number) => string} */
const csmName = (csm, place) =>
  `${place + 1}: ${shortened(csm.spectrum_file, 40)}, scan ${csm.scan ?? csm.spectrum_index + 1}, ` +
  `score ${csm.score?.toFixed(1)}, ${csm.confidence}`;

/** @type {(csm: any) => HTMLElement} */
const csmFacts = (csm) => {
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
const peakTable = (scans) =>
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

/** @param {Session} session */
const verdictControls = (session) => {
  const buttons = { reject: "Reject", keep: "Keep" };
  const choices = Object.entries(buttons).map(([value, name]) =>
    button(name, () => session.toggleDecision(value), { value, class: value }),
  );
  const note = html("input", {
    id: "link-note",
    placeholder: "Note",
    "aria-label": "Note",
    autocomplete: "off",
    input: (event) => session.setNote(event.target.value),
  });
  const steps = html("span", { class: "pager" });
  const controls = html("span", { class: "verdict" }, choices, note);
  session.on(["filter", "choice"], () => {
    const { chosen, place, listed } = session;
    // A decisions file names a link by its proteins and positions.
    controls.hidden = !chosen || !isPlaced(chosen);
    for (const choice of choices) choice.ariaPressed = `${choice.value === chosen?.decision}`;
    note.value = chosen?.note ?? "";
    show(
      steps,
      `Crosslink ${place + 1} of ${listed.length}`,
      stepButton("↑", "Previous crosslink", place > 0, () => session.step(-1)),
      stepButton("↓", "Next crosslink", place < listed.length - 1, () => session.step(1)),
    );
  });
  return html("div", { class: "toolbar controls" }, controls, steps);
};

/** @param {Session} session */
export function viewer(session) {
  const stubs = new Map(session.overview.stubs);
  const [about, chooser, message] = [
    html("div"),
    html("span", { class: "chooser" }),
    html("p", { class: "empty" }),
  ];
  const [csmAbout, spectra, peaks] = [html("div"), html("div", { class: "spectra" }), html("div")];
  const peakList = html(
    "details",
    { toggle: () => listPeaks() },
    html("summary", {}, "Matched peaks"),
    peaks,
  );
  const choice = menu("csm-choice", "Spectrum", [], (place) => open(session.chosen, Number(place)));
  const panel = html(
    "div",
    {},
    about,
    verdictControls(session),
    html("div", { class: "toolbar" }, choice, chooser, csmAbout),
    spectra,
    peakList,
    html("p", { class: "muted controls" }, KEYS),
  );
  const element = html("div", { class: "card", id: "viewer", tabindex: -1 }, panel, message);
  /** @type {SpectrumFigure[]} They are used again, so that the one with the focus keeps it. */
  const figures = [];
  /** @type {{csms: any[], place: number, scans: Scan[]}} */
  let shown = { csms: [], place: 0, scans: [] };
  let [latest, opening] = [0, Promise.resolve()];

  /** @type {() => void} */
  const listPeaks = () => show(peaks, peakList.open && peakTable(shown.scans));

  /** @type {(link: Link, csm: any, scans: Scan[]) => void} */
  const drawScans = (link, csm, scans) => {
    for (const [at, scan] of scans.entries()) {
      figures[at] ??= new SpectrumFigure(at ? `spectrum-${at + 1}` : "spectrum");
      const { element: figure } = figures[at].figure;
      if (!figure.isConnected) spectra.append(figure);
      figure.classList.toggle("ms3", scan.side !== null);
      const peptides = (csm.swapped ? ["b", "a"] : ["a", "b"])
        .map((own, side) => ({
          side,
          modified: csm[`modified_${own}`],
          site: csm[`link_${own}`],
          shifts: link.ends[side].shifts,
        }))
        .filter(({ side }) => scan.side === null || scan.side === side);
      figures[at].show({
        scan,
        peptides,
        name: linkName(link),
        origin: `${csm.spectrum_file}, ${csm.linker}`,
      });
    }
    for (const { figure } of figures.slice(scans.length)) {
      if (figure.element.contains(document.activeElement)) element.focus({ preventScroll: true });
      figure.element.remove();
    }
  };

  /** @type {(link: Link | undefined, problem: string) => void} */
  const draw = (link, problem) => {
    const { csms, place, scans } = shown;
    panel.hidden = !link;
    message.hidden = scans.length > 0;
    show(message, link ? problem : "No crosslink passes the filter.");
    if (!link) return;
    choice.hidden = !csms.length;
    peakList.hidden = !scans.length;
    show(
      choice,
      csms.map((csm, at) => html("option", { value: at }, csmName(csm, at))),
    );
    choice.value = `${place}`;
    show(
      chooser,
      csms.length > 0 && [
        stepButton("‹", "Previous spectrum", place > 0, () => stepSpectrum(-1)),
        stepButton("›", "Next spectrum", place < csms.length - 1, () => stepSpectrum(1)),
        muted(`${place + 1} of ${counted(csms.length, "spectrum", "spectra")}`),
      ],
    );
    show(csmAbout, csms[place] && csmFacts(csms[place]));
    drawScans(link, csms[place], scans);
    listPeaks();
  };

  /** @type {(link: Link | undefined, place: number) => Promise<void>} */
  const load = async (link, place) => {
    const request = ++latest;
    element.ariaBusy = "true";
    /** @type {typeof shown} */
    const found = { csms: [], place, scans: [] };
    let problem = "This report does not hold this spectrum. The summary says why.";
    try {
      const csms = link && (await session.source.read(`csms/${link.row.crosslink_id}`));
      found.csms = csms ? records(csms) : [];
      const csm = found.csms[place];
      const stored = csm && (await session.source.read(`spectrum/${csm.number}`));
      found.scans = stored ? scansOf(stored, csm.swapped, stubs) : [];
    } catch (error) {
      problem = `The spectrum could not be loaded. ${error}`;
    }
    if (request !== latest) return; // the user has moved on
    shown = found;
    draw(link, problem);
    element.ariaBusy = null;
  };

  /** @type {(link: Link | undefined, place: number) => void} */
  const open = (link, place) => {
    shown = { ...shown, place, csms: place ? shown.csms : [] };
    opening = load(link, place);
  };

  /** @param {number} way */
  const stepSpectrum = (way) => shown.csms[shown.place + way] && open(session.chosen, shown.place + way);

  session.on(["filter", "choice"], () => show(about, session.chosen && linkFacts(session.chosen)));
  session.on(["choice"], () => open(session.chosen, 0));
  session.on(["spectrum"], async () => {
    await opening;
    await new Promise((drawn) => setTimeout(drawn));
    const [first] = shown.scans.length ? figures : [];
    element.scrollIntoView({ block: "nearest" });
    first?.figure.canvas.scrollIntoView({ block: "nearest" });
    (first?.figure.canvas ?? element).focus({ preventScroll: true });
  });
  onKeys(element, { ...linkKeys(session), "[": () => stepSpectrum(-1), "]": () => stepSpectrum(1) });
  draw(undefined, "");
  return element;
}

/**
 * The keys that work in the table and in the viewer alike.
 * @type {(session: Session) => Record<string, () => void>}
 */
export const linkKeys = (session) => {
  const [reject, keep] = ["reject", "keep"].map((decision) => () => session.toggleDecision(decision));
  return {
    ArrowUp: () => session.step(-1),
    ArrowDown: () => session.step(1),
    r: reject,
    R: reject,
    k: keep,
    K: keep,
  };
};
