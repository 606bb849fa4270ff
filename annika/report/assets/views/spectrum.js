// The figure of one scan, which can be zoomed, and read peak by peak with the pointer or the keyboard.

/** @import { KeyEntry } from "../drawing/figure.js" */
/** @import { Peptide } from "../drawing/sequences.js" */
/** @import { Peak, Scan } from "../types.js" */
import { filled, html, onKeys, show, svg } from "../dom.js";
import { extent, line } from "../drawing/axes.js";
import { Figure } from "../drawing/figure.js";
import { ionName, PEAKS_HEIGHT, peakPlot } from "../drawing/peaks.js";
import { residuesOf, sequences } from "../drawing/sequences.js";
import { pointOf, Zoom } from "../drawing/zoom.js";
import { counted, SIDE_NAMES, signed } from "../text.js";

/** @typedef {{scan: Scan, peptides: Peptide[], name: string, origin: string}} Shown */

const NARROWEST_MZ = 0.5;
const POINTER_REACH = 8; // pixels

/** @type {(peak: Peak) => string} */
const peakText = ({ mz, percent, ions }) => {
  const named = ions.map((ion) => `${ionName(ion)} of ${SIDE_NAMES[ion.side]}, ${signed(ion.error_ppm)} ppm`);
  return `m/z ${mz.toFixed(4)}, ${percent}% of the highest peak: ${named.join("; ") || "not matched"}`;
};

/** @type {(shown: Shown) => KeyEntry[]} */
const keyOf = ({ scan, peptides }) => {
  const ions = scan.peaks.flatMap((peak) => peak.ions);
  const stubs = new Set(
    ions.flatMap((ion) => (ion.stubMass === null ? [] : `+${ion.carries} ${ion.stubMass.toFixed(2)} Da`)),
  );
  const modifications = new Set(
    peptides
      .flatMap(({ modified }) => residuesOf(modified))
      .flatMap(({ letter, labels }) => labels.map((label) => `${label} (${letter})`)),
  );
  /** @type {(KeyEntry | false)[]} */
  const entries = [
    ...peptides.map(({ side }) => ({ label: `ions of ${SIDE_NAMES[side]}`, class: `ion-peak side-${side}` })),
    { label: "not matched", class: "unmatched" },
    stubs.size > 0 && {
      label: `with a stub: ${[...stubs].sort().join(", ")}`,
      class: "stub",
      mark: "diamond",
    },
    modifications.size > 0 && { label: [...modifications].join(", "), class: "modification", mark: "dot" },
    stubs.size > 1 && { label: "Δ doublet" },
    ions.some((ion) => ion.carries === "partner") && { label: "+α, +β with the whole partner" },
    ions.some((ion) => ion.isotope) && { label: "* second isotope" },
  ];
  return entries.filter((entry) => entry !== false);
};

export class SpectrumFigure {
  /** @type {Shown | undefined} */
  #shown;
  /** @type {Peak | undefined} The one that is being read. */
  #peak;
  /** @type {ReturnType<typeof peakPlot> | undefined} */
  #plot;
  #cursor = svg("g", { class: "screen-only" });
  #reading = html("p", { class: "reading", "aria-live": "polite" });

  /** @param {string} id */
  constructor(id) {
    this.figure = new Figure(id, (width) => this.#draw(width));
    this.zoom = new Zoom(this.figure, NARROWEST_MZ);
    const { canvas, element, tools } = this.figure;
    tools.append(...this.zoom.buttons);
    element.classList.add("spectrum");
    canvas.after(this.#reading);
    filled(canvas, { pointermove: (event) => this.#readNear(pointOf(canvas, event)) });
    onKeys(canvas, {
      ArrowRight: (event) => this.#readNext(1, event.shiftKey),
      ArrowLeft: (event) => this.#readNext(-1, event.shiftKey),
    });
  }

  /** @param {Shown} shown */
  show(shown) {
    this.#shown = shown;
    const [low, high] = extent(
      shown.scan.peaks.map(({ mz }) => mz),
      30,
    );
    this.zoom.reset(low < high ? [Math.max(low, 0), high] : [0, 1]);
    this.#read(undefined);
    this.figure.redraw();
  }

  /** @param {number} width */
  #draw(width) {
    if (!this.#shown) return "";
    const { scan, peptides, name, origin } = this.#shown;
    const above = sequences(
      peptides,
      scan.peaks.flatMap((peak) => peak.ions),
      width,
    );
    this.#plot = peakPlot(scan.peaks, this.zoom.range, width);
    this.zoom.pixels = [this.#plot.left, this.#plot.right];
    this.#read(this.#peak);
    const level = scan.side === null ? "MS2" : `MS3 of ${SIDE_NAMES[scan.side]}`;
    const hidden = scan.peak_count - scan.peaks.length;
    const details = [origin, scan.title, scan.precursor_mz && `precursor m/z ${scan.precursor_mz}`];
    return {
      title: `${name}: ${[level, scan.activation, scan.number !== null && `scan ${scan.number}`].filter(Boolean).join(", ")}`,
      caption: `${details.filter(Boolean).join(", ")}.${hidden ? ` Left out: ${counted(hidden, "low, unmatched peak")}.` : ""}`,
      height: above.height + PEAKS_HEIGHT,
      shapes: [
        above.shapes,
        svg("g", { transform: `translate(0 ${above.height})` }, this.#plot.shapes, this.#cursor),
      ],
      key: keyOf(this.#shown),
    };
  }

  /** @param {Peak | undefined} peak */
  #read(peak) {
    this.#peak = peak;
    this.zoom.centre = peak?.mz ?? null;
    this.#reading.textContent = peak ? peakText(peak) : "";
    const plot = this.#plot;
    const isVisible = peak && plot && this.zoom.holds(peak.mz);
    show(this.#cursor, isVisible && line(plot.x(peak.mz), plot.top, plot.x(peak.mz), plot.bottom, "cursor"));
  }

  /** @param {DOMPoint} point Near it, a matched peak is preferred, since low ones stand among many others. */
  #readNear({ x }) {
    const plot = this.#plot;
    if (!plot || !this.#shown) return;
    /** @type {(peak: Peak) => number} */
    const distance = (peak) => Math.abs(plot.x(peak.mz) - x) + (peak.ions.length ? 0 : POINTER_REACH / 2);
    const near = this.#shown.scan.peaks.filter((peak) => distance(peak) <= POINTER_REACH);
    if (near.length) this.#read(near.sort((a, b) => distance(a) - distance(b))[0]);
  }

  /** @type {(way: number, unmatchedToo: boolean) => void} */
  #readNext(way, unmatchedToo) {
    const peaks = (this.#shown?.scan.peaks ?? []).filter((peak) => unmatchedToo || peak.ions.length);
    const from = this.#peak?.mz ?? this.zoom.range[way > 0 ? 0 : 1];
    const peak = way > 0 ? peaks.find(({ mz }) => mz > from) : peaks.findLast(({ mz }) => mz < from);
    if (!peak) return;
    this.#read(peak);
    if (!this.zoom.holds(peak.mz)) this.zoom.scale(1, peak.mz);
  }
}
