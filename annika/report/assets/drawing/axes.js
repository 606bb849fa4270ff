// Scales and axes, for every plot.

/** @import { Scale } from "../types.js" */
import { svg } from "../dom.js";
import { shortened } from "../text.js";

const LETTER_WIDTH = 6.5; // of an axis label, in pixels

/** @type {(values: number[], pixels: number[]) => Scale} */
export const scale =
  ([low, high], [from, to]) =>
  (value) =>
    Math.round(10 * (from + ((value - low) / (high - low || 1)) * (to - from))) / 10;

/**
 * The lowest and the highest value, each moved outwards by the margin.
 * @type {(values: number[], margin?: number) => number[]}
 */
export const extent = (values, margin = 0) => [
  values.reduce((a, b) => Math.min(a, b), Infinity) - margin,
  values.reduce((a, b) => Math.max(a, b), -Infinity) + margin,
];

/**
 * At most about `count` round numbers within a range.
 * @type {(range: number[], count: number) => number[]}
 */
export const ticks = ([low, high], count) => {
  const rough = (high - low || 1) / Math.max(count, 2);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(10)));
};

/** @type {(x: number, y: number, text: string | number, classes?: string, angle?: number) => SVGElement} */
export const label = (x, y, text, classes = "minor middle", angle = 0) =>
  svg(
    "text",
    angle ? { class: classes, transform: `translate(${x} ${y}) rotate(${angle})` } : { class: classes, x, y },
    text,
  );

/** @type {(x1: number, y1: number, x2: number, y2: number, classes?: string) => SVGElement} */
export const line = (x1, y1, x2, y2, classes = "rule") => svg("line", { class: classes, x1, y1, x2, y2 });

/**
 * `names` stand at 0, 1, 2 and so on along x, in place of numbers. `counts` keeps y to whole numbers.
 * @typedef {{xs: number[], ys: number[], xTitle: string, yTitle: string, width: number, height: number, top?: number, names?: string[], counts?: boolean}} Frame
 */

/** @param {Frame} frame */
export function axes({ xs, ys, xTitle, yTitle, width, height, top = 12, names, counts }) {
  const [left, right] = [54, width - 14];
  const room = (right - left) / (names?.length ?? 1);
  const isSlanted = names?.some((name) => name.length * LETTER_WIDTH > room);
  const bottom = height - (isSlanted ? 84 : 38);
  const [x, y] = [scale(xs, [left, right]), scale(ys, [bottom, top])];
  const alongX =
    names?.map((name, at) =>
      isSlanted
        ? at % Math.ceil(14 / room) === 0 &&
          label(x(at) + 3, bottom + 12, shortened(name, 14), "minor end", -45)
        : label(x(at), bottom + 16, name),
    ) ??
    ticks(xs, (right - left) / 60).map((tick) => [
      line(x(tick), bottom, x(tick), bottom + 4, "axis"),
      label(x(tick), bottom + 16, tick),
    ]);
  const alongY = ticks(ys, (bottom - top) / 32)
    .filter((tick) => !counts || Number.isInteger(tick))
    .map((tick) => [
      line(left, y(tick), right, y(tick), "grid"),
      label(left - 6, y(tick) + 4, tick, "minor end"),
    ]);
  const shapes = [
    alongY,
    alongX,
    svg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` }),
    label((left + right) / 2, height - 5, xTitle),
    label(11, (top + bottom) / 2, yTitle, "minor middle", -90),
  ];
  return { x, y, left, right, top, bottom, shapes };
}
