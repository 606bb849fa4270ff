// Quantities by sample: the chosen link's values and traces, and how well the samples agree.

/** @import { KeyEntry } from "../drawing/figure.js" */
/** @import { Session } from "../session.js" */
import { html, svg } from "../dom.js";
import { axes, extent, label, line } from "../drawing/axes.js";
import { Figure } from "../drawing/figure.js";
import { linkName } from "../links.js";
import { counted, shortened } from "../text.js";

/** @typedef {{sample: string, condition: string, index: number, style: string}} Sample */

const HEIGHT = 270;
const COLOURS = 7; // --series-0 to --series-6

/** @type {(conditions: string[], condition: string) => string} */
const styleOf = (conditions, condition) =>
  `--colour: var(--series-${conditions.indexOf(condition) % COLOURS})`;

/**
 * By condition. `index` is a sample's place in the documents.
 * @type {(changes: {samples: any[], conditions: string[]}) => Sample[]}
 */
const samplesOf = ({ samples, conditions }) =>
  samples
    .map((own, index) => ({ ...own, index, style: styleOf(conditions, own.condition) }))
    .sort((a, b) => conditions.indexOf(a.condition) - conditions.indexOf(b.condition));

/** @type {(session: Session, changes: any, values: Map<number, any>) => HTMLElement[]} */
export const valueFigures = (session, changes, values) => {
  const samples = samplesOf(changes);
  /** @type {(marks: Partial<KeyEntry>) => KeyEntry[]} */
  const keyOf = (marks) =>
    changes.conditions.map((/** @type {string} */ name) => ({
      label: name,
      style: styleOf(changes.conditions, name),
      ...marks,
    }));
  /** @type {any} */
  let traced = null;

  const bySample = new Figure("change-values", (width) => {
    const { logs = [], transferred, unmeasured } = values.get(session.chosen?.row.crosslink_id) ?? {};
    if (!session.chosen || !logs.some(Number.isFinite)) return "This crosslink has no measured intensity.";
    const names = samples.map(({ sample }) => sample);
    const ys = extent(logs.filter(Number.isFinite), 0.6);
    const { x, y, bottom, shapes } = axes({
      xs: [-0.6, names.length - 0.4],
      ys,
      xTitle: "",
      yTitle: "log2 intensity",
      names,
      width,
      height: HEIGHT,
    });
    const dots = samples.map(({ index, sample, style }, at) => {
      if (logs[index] === null) return unmeasured.includes(index) && label(x(at), bottom - 5, "×", "middle");
      const classes = transferred.includes(index) ? "dot open" : "dot";
      return svg(
        "circle",
        { class: classes, style, cx: x(at), cy: y(logs[index]), r: 5 },
        svg("title", {}, sample),
      );
    });
    /** @type {KeyEntry[]} */
    const others = [
      { label: "transferred from another run", class: "dot open", mark: "dot" },
      { label: "× identified, not measured" },
    ];
    const key = [...keyOf({ class: "dot", mark: "dot" }), ...others];
    return { title: `${linkName(session.chosen)} by sample`, height: HEIGHT, shapes: [shapes, dots], key };
  });

  const traces = new Figure("change-traces", (width) => {
    if (!session.chosen || !traced) return "This report has no MS1 traces of this crosslink.";
    /** @type {{sample: number, start: number, end: number, percent: number[]}[]} */
    const peaks = traced.peaks;
    const xs = extent(
      peaks.flatMap(({ start, end }) => [start, end]),
      1,
    );
    const { x, y, shapes } = axes({
      xs,
      ys: [0, 104],
      xTitle: "Seconds from the apex",
      yTitle: "% of the highest",
      width,
      height: HEIGHT,
    });
    const curves = peaks.map(({ sample, start, end, percent }) => {
      const points = percent.map(
        (height, at) => `${x(start + (at * (end - start)) / (percent.length - 1))},${y(height)}`,
      );
      const own = samples.find(({ index }) => index === sample);
      return svg(
        "polyline",
        { class: "trace", style: own?.style, points: points.join(" ") },
        svg("title", {}, own?.sample),
      );
    });
    const caption = `Each sample's trace of ${traced.form}, ${traced.charge}+.`;
    return {
      title: `${linkName(session.chosen)} in MS1`,
      height: HEIGHT,
      shapes: [shapes, curves],
      key: keyOf({ class: "trace" }),
      caption,
    };
  });

  session.on(["choice"], async () => {
    const link = session.chosen;
    traced = null;
    bySample.redraw();
    const found = link && (await session.source.read(`traces/${link.row.crosslink_id}`).catch(() => null));
    if (link !== session.chosen) return;
    traced = found;
    traces.redraw();
  });
  return [bySample.element, traces.element];
};

/**
 * The log2 intensities of the links that two samples share, and their Pearson's r.
 * @type {(logs: (number | null)[][], one: Sample, other: Sample) => {pairs: number[][], r: number}}
 */
const agreement = (logs, one, other) => {
  const pairs = [];
  let [sumA, sumB, squaresA, squaresB, products] = [0, 0, 0, 0, 0];
  for (const { [one.index]: a, [other.index]: b } of logs) {
    if (a === null || b === null) continue;
    pairs.push([a, b]);
    sumA += a;
    sumB += b;
    squaresA += a * a;
    squaresB += b * b;
    products += a * b;
  }
  const n = pairs.length;
  const spread = Math.sqrt((n * squaresA - sumA ** 2) * (n * squaresB - sumB ** 2));
  return { pairs, r: n > 2 ? (n * products - sumA * sumB) / spread : NaN };
};

/** @type {(r: number) => string} */
const rText = (r) => (Number.isFinite(r) ? r.toFixed(2) : "–");

/** @type {(changes: any, values: Map<number, any>) => any} */
export const agreementView = (changes, values) => {
  const [samples, logs] = [samplesOf(changes), [...values.values()].map((row) => row.logs)];
  const cells = samples.flatMap((one, column) =>
    samples
      .slice(column + 1)
      .map((other, after) => ({ one, other, column, row: column + after, r: agreement(logs, one, other).r })),
  );
  let [chosen] = cells.filter(({ r }) => Number.isFinite(r));
  if (!chosen) return null;
  const [lowest] = extent([0.98, ...cells.map(({ r }) => r).filter(Number.isFinite)]);

  const scatter = new Figure("agreement-pair", (width) => {
    const { one, other } = chosen;
    const { pairs, r } = agreement(logs, one, other);
    if (!pairs.length) return "These two samples share no link.";
    const range = extent(pairs.flat(), 0.5);
    const { x, y, shapes } = axes({
      xs: range,
      ys: range,
      xTitle: one.sample,
      yTitle: other.sample,
      width,
      height: 320,
    });
    const apart = pairs.map(([a, b]) => Math.abs(a - b)).sort((a, b) => a - b)[pairs.length >> 1];
    const dots = pairs.map(([a, b]) => svg("circle", { class: "dot down", cx: x(a), cy: y(b), r: 2 }));
    return {
      title: "Two samples' log2 intensities",
      height: 320,
      shapes: [shapes, line(x(range[0]), y(range[0]), x(range[1]), y(range[1])), dots],
      key: [
        { label: "a crosslink", class: "dot down", mark: "dot" },
        { label: "equal intensity", class: "rule" },
      ],
      caption: `${counted(pairs.length, "link")}: r = ${rText(r)}, and ${apart.toFixed(2)} apart in the median.`,
    };
  });

  const matrix = new Figure("agreement", (width) => {
    const margin = 110;
    const side = Math.min((width - margin) / 1.4 / (samples.length - 1), 54);
    const bottom = side * (samples.length - 1);
    /** @type {(r: number) => string} */
    const shade = (r) => `fill: hsl(208 65% ${95 - 33 * ((r - lowest) / (1 - lowest) || 0)}%)`;
    const boxes = cells.map((cell) => {
      const [x, y] = [margin + 1.4 * side * cell.column, side * cell.row];
      const click = () => {
        chosen = cell;
        scatter.redraw();
      };
      return svg(
        "g",
        { class: "cell", click },
        svg("title", {}, `${cell.one.sample}, ${cell.other.sample}: ${rText(cell.r)}`),
        svg("rect", { x, y, width: 1.4 * side - 1, height: side - 1, style: shade(cell.r) }),
        side > 22 && label(x + 0.7 * side, y + side / 2 + 4, rText(cell.r), "middle"),
      );
    });
    const names = samples.map(({ sample, style }, at) =>
      svg(
        "g",
        { style },
        at > 0 && label(margin - 5, side * (at - 0.5) + 4, shortened(sample, 14), "end"),
        at < samples.length - 1 &&
          label(margin + 1.4 * side * (at + 0.5), bottom + 12, shortened(sample, 14), "end", -40),
      ),
    );
    return {
      title: "Agreement between samples",
      height: bottom + 84,
      shapes: [boxes, side > 10 && names],
      key: [lowest, 1].map((r) => ({
        label: `r = ${rText(r)}`,
        class: "cell",
        mark: "box",
        style: shade(r),
      })),
      caption: "Pearson's r of the links' log2 intensities. Replicates should be darkest.",
    };
  });
  return html(
    "div",
    { class: "row" },
    [matrix, scatter].map(({ element }) => html("div", { class: "card" }, element)),
  );
};
