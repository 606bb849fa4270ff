// The panel below the table: the chosen crosslink, the verdict on it, and each of its spectra.

/** @import { Session } from "../session.js" */
/** @import { Link, Scan } from "../types.js" */
import { html, menu, muted, onKeys, show, stepButton } from "../dom.js";
import { linkName } from "../links.js";
import { records } from "../tables.js";
import { counted } from "../text.js";
import { linkKeys, verdictControls } from "./curation.js";
import { csmFacts, csmName, linkFacts, peakTable } from "./facts.js";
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

/** @param {Session} session */
export function viewer(session) {
  const stubs = new Map(session.overview.stubs);
  const [about, chooser, message] = [
    html("div", { class: "about" }),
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
