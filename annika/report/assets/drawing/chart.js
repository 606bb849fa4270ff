// Draws the plots of charts.py: histograms, bars, sticks, steps and lines.

/** @import { Scale } from "../types.js" */
import { svg } from "../dom.js";
import { axes, extent, label, line } from "./axes.js";
import { Figure } from "./figure.js";
import { Zoom } from "./zoom.js";

/**
 * @typedef {{name: string, colour: string, y: (number | null)[]}} Series
 * @typedef {{kind: string, x_title: string, y_title: string, x: any[], series: Series[], marks: [string, number][]}} Plot
 * @typedef {{id: string, title: string, caption: string, plot: Plot}} Chart
 */

const HEIGHT = 220;
const [LETTER_WIDTH, STICK_WIDTH] = [6.5, 4];
const STICK_STEP = 0.01; // Da: sticks stand anywhere, and this sets how far one can zoom in

/** @type {(plot: Plot) => boolean} */
const hasBars = ({ kind }) => kind !== "steps" && kind !== "lines";
/** @type {(series: Series) => string} */
const colourOf = ({ colour }) => `--colour: var(--${colour})`;

/**
 * Where along x each value stands, and the least distance between two of them.
 * @type {(plot: Plot) => {places: number[], step: number}}
 */
const placesOf = (plot) => {
  const places = plot.kind === "bars" ? plot.x.map((_, at) => at) : plot.x;
  if (plot.kind === "sticks") return { places, step: STICK_STEP };
  const [step] = extent(places.slice(1).map((place, at) => place - places[at]));
  return { places, step: Number.isFinite(step) ? step : 1 };
};

/** @type {(plot: Plot, series: Series, points: number[][], step: number, x: Scale, y: Scale) => any} */
const seriesShapes = (plot, series, points, step, x, y) => {
  const style = colourOf(series);
  if (!hasBars(plot)) {
    const d = points.map(([place, value], at) =>
      at && plot.kind === "steps" ? `H${x(place)}V${y(value)}` : `${at ? "L" : "M"}${x(place)} ${y(value)}`,
    );
    return svg("path", { class: "trace", style, d: d.join("") }, svg("title", {}, series.name));
  }
  const width = Math.max(
    (x(points[0]?.[0] + step) - x(points[0]?.[0])) * (plot.kind === "bars" ? 0.65 : 0.94),
    plot.kind === "sticks" ? STICK_WIDTH : 1,
  );
  return points.map(([place, value]) => {
    const name = plot.kind === "bars" ? plot.x[place] : Number(place.toPrecision(step < 0.05 ? 6 : 3));
    const box = { x: x(place) - width / 2, y: y(value), width, height: y(0) - y(value) };
    return (
      value > 0 &&
      svg("rect", { class: "bar", style, ...box }, svg("title", {}, `${series.name} at ${name}: ${value}`))
    );
  });
};

/**
 * Upright lines with names. A name that would cover an earlier one goes to the row above, or is left out.
 * @type {(marks: Plot["marks"], frame: ReturnType<typeof axes>) => any}
 */
const markShapes = (marks, { x, top, bottom, right }) => {
  /** @type {number[][][]} */
  const rows = [[], []];
  return marks.map(([name, value]) => {
    const reach = (name.length * LETTER_WIDTH) / 2;
    const middle = Math.max(Math.min(x(value), right - reach), reach);
    const row = rows.findIndex((taken) => taken.every(([at, own]) => Math.abs(at - middle) > own + reach));
    rows[row]?.push([middle, reach]);
    return (
      row >= 0 && [line(x(value), top - 12 * row, x(value), bottom), label(middle, top - 3 - 12 * row, name)]
    );
  });
};

/** @type {(chart: Chart) => HTMLElement} */
export const chart = ({ id, title, caption, plot }) => {
  const { places, step } = placesOf(plot);
  const figure = new Figure(id, (width) => {
    const visible = plot.series.map((series) =>
      places.flatMap((place, at) =>
        zoom.holds(place) && series.y[at] !== null ? [[place, series.y[at]]] : [],
      ),
    );
    const [low, high] = extent([0, ...visible.flat().map(([, value]) => value)]);
    const frame = axes({
      xs: zoom.range,
      ys: [1.05 * low, 1.05 * (high || 1)],
      xTitle: plot.x_title,
      yTitle: plot.y_title,
      width,
      height: HEIGHT,
      top: plot.marks.length ? 28 : 10,
      names: plot.kind === "bars" ? plot.x : undefined,
      counts: plot.kind !== "lines",
    });
    zoom.pixels = [frame.left, frame.right];
    const shapes = [
      frame.shapes,
      markShapes(
        plot.marks.filter(([, value]) => zoom.holds(value)),
        frame,
      ),
      plot.series.map((series, at) => seriesShapes(plot, series, visible[at], step, frame.x, frame.y)),
    ];
    /** @type {import("./figure.js").KeyEntry[]} */
    const key = plot.series.map((series) => ({
      label: series.name,
      style: colourOf(series),
      ...(hasBars(plot) ? { class: "bar", mark: "box" } : { class: "trace" }),
    }));
    const distinct = key.filter(({ label }, at) => label !== key[at - 1]?.label);
    return { title, caption, height: HEIGHT, shapes, key: distinct };
  });
  // Named bars have nothing to zoom in on.
  const zoom = new Zoom(figure, plot.kind === "bars" ? Infinity : 4 * step);
  const margin = plot.kind === "sticks" ? 10 : hasBars(plot) ? 0.6 * step : 0;
  zoom.reset(extent([...places, ...plot.marks.map(([, value]) => value)], margin));
  figure.element.classList.add("chart");
  return figure.element;
};
