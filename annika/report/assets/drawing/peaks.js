// One annotated scan: its peaks with their labels, the doublets, and the mass errors below.

/** @import { Ion, Peak, Scale } from "../types.js" */
import { svg } from "../dom.js";
import { grouped } from "../tables.js";
import { SIDE_NAMES } from "../text.js";
import { axes, extent, label, line, ticks } from "./axes.js";

export const PEAKS_HEIGHT = 400;
const [TOP, PLOT_HEIGHT] = [104, 336]; // the room above the highest peak is for labels and doublets
const [ERROR_ZERO, ERROR_REACH] = [368, 22];
const [LABEL_WIDTH, LABEL_GAP, LETTER_LENGTH, MAX_LIFT] = [11, 8, 7.5, 110];
const CEILING = 30; // above it stand the doublets
const PARTNER = "partner"; // what an ion carries if the linker has held

/** @typedef {{x: number, reach: number, bottom: number, top: number}} Box */

/** @type {(ion: Ion) => string} */
export const ionName = (ion) => {
  const name = ion.series === "P" ? SIDE_NAMES[ion.side] : ion.series + ion.number;
  const load = ion.carries === PARTNER ? SIDE_NAMES[1 - ion.side] : ion.carries;
  return `${name}${load && "+"}${load}${ion.isotope ? "*" : ""}${ion.charge > 1 ? ` ${ion.charge}+` : ""}`;
};

/** @type {(peak: Peak) => boolean} */
const isWholePeptide = (peak) => peak.ions[0].series === "P";

/**
 * An upright label above its peak, and above whatever is `taken` in its way. None if there is no room.
 * @type {(text: string, x: number, y: number, taken: Box[]) => any}
 */
const peakLabel = (text, x, y, taken) => {
  const length = text.length * LETTER_LENGTH;
  const near = taken.filter((box) => Math.abs(box.x - x) < box.reach).sort((a, b) => b.bottom - a.bottom);
  let bottom = y - LABEL_GAP;
  for (const box of near) {
    if (bottom > box.top - LABEL_GAP && bottom - length < box.bottom + LABEL_GAP)
      bottom = box.top - LABEL_GAP;
  }
  if (bottom - length < CEILING || y - bottom > MAX_LIFT) return null;
  taken.push({ x, reach: LABEL_WIDTH, bottom, top: bottom - length });
  return [
    y - bottom > 2 * LABEL_GAP && line(x, y, x, bottom + 2, "leader"),
    label(x + 4, bottom, text, "", -90),
  ];
};

/** @type {(peaks: Peak[], frame: ReturnType<typeof axes>) => any} */
const matchedPeaks = (peaks, { x, y, left, right, bottom }) => {
  const [, largest] = extent([1, ...peaks.map((peak) => Math.abs(peak.ions[0].error_ppm))]);
  const reach = ticks([0, 2 * largest], 10).find((tick) => tick >= largest) ?? largest;
  const taken = peaks.map((peak) => ({
    x: x(peak.mz),
    reach: LABEL_WIDTH / 2,
    bottom,
    top: y(peak.percent),
  }));
  const marks = peaks
    .toSorted((a, b) => +isWholePeptide(b) - +isWholePeptide(a) || b.percent - a.percent)
    .map((peak) => {
      const [[ion], at, top] = [peak.ions, x(peak.mz), y(peak.percent)];
      return svg(
        "g",
        { class: `matched side-${ion.side}` },
        line(at, bottom, at, top, "ion-peak"),
        ion.stubMass !== null && svg("path", { class: "stub", d: `M${at} ${top - 5}l3.5 4l-3.5 4l-3.5 -4z` }),
        peakLabel(ionName(ion), at, top, taken),
        svg("circle", {
          class: "stub",
          cx: at,
          cy: ERROR_ZERO - (ion.error_ppm / reach) * ERROR_REACH,
          r: 2.5,
        }),
      );
    });
  const errorAxis = [-1, 0, 1].map((sign) => {
    const level = ERROR_ZERO - sign * ERROR_REACH;
    return [line(left, level, right, level, "grid"), label(left - 6, level + 4, sign * reach, "minor end")];
  });
  return [errorAxis, label(11, ERROR_ZERO - 4, "Error (ppm)", "minor middle", -90), marks];
};

/**
 * A bracket over the peaks of one whole peptide, at one charge, with different stubs.
 * @type {(peaks: Peak[], x: Scale, y: Scale) => any}
 */
const doublets = (peaks, x, y) => {
  const sets = grouped(peaks.filter(isWholePeptide), ({ ions: [ion] }) => `${ion.side} ${ion.charge}`);
  return [...sets.values()].map((set) => {
    const masses = [...new Set(set.flatMap((peak) => peak.ions[0].stubMass ?? []))];
    if (masses.length < 2) return null;
    const { side } = set[0].ions[0];
    const [[from, to], level] = [extent(set.map((peak) => x(peak.mz))), 14 + 18 * side];
    const distances = masses.slice(1).map((mass) => (mass - masses[0]).toFixed(2));
    return svg(
      "g",
      { class: `doublet side-${side}` },
      svg("path", { d: `M${from} ${level + 5}V${level}H${to}v5` }),
      set.map((peak) => line(x(peak.mz), level, x(peak.mz), y(peak.percent), "leader")),
      label((from + to) / 2, level - 4, `Δ${distances.join(", ")}`, "middle"),
    );
  });
};

/**
 * The peaks within a range of m/z, scaled to the highest of them.
 * @param {Peak[]} all
 * @param {number[]} range
 * @param {number} width
 */
export function peakPlot(all, range, width) {
  const peaks = all.filter(({ mz }) => range[0] <= mz && mz <= range[1]);
  const ys = extent([0, 0.01, ...peaks.map((peak) => peak.percent)]);
  const frame = axes({
    xs: range,
    ys,
    xTitle: "m/z",
    yTitle: "Intensity (%)",
    width,
    height: PLOT_HEIGHT,
    top: TOP,
  });
  const matched = peaks.filter((peak) => peak.ions.length);
  const others = peaks
    .filter((peak) => !peak.ions.length)
    .map((peak) => `M${frame.x(peak.mz)} ${frame.bottom}V${frame.y(peak.percent)}`);
  const shapes = [
    frame.shapes,
    svg("path", { class: "unmatched", d: others.join("") }),
    doublets(matched, frame.x, frame.y),
    matchedPeaks(matched, frame),
  ];
  return { ...frame, shapes };
}
