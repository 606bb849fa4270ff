// The curves of the link map: their shapes, and which of them lie near a point.

/** @typedef {number[]} Point */
/** @typedef {Point[]} Curve The four points of a cubic Bézier curve. */

const SEGMENTS = 24;
const CLEARANCE = 4; // pixels between an arc's top and other arcs
const [LIFT, MAX_LIFTS] = [2.5, 36]; // an arc that lacks it is raised by so many pixels, so many times
const OWN_TOP_WEIGHT = 3; // a click takes the lower of two arcs, so a covered top matters more for the higher
const MAX_SPREAD = 100; // arcs; so many more cannot be kept apart without zooming

/** @type {WeakMap<Curve, Point[]>} */
const outlines = new WeakMap();

/** @type {(curve: Curve) => Point[]} */
const outlineOf = (curve) => {
  const outline =
    outlines.get(curve) ??
    Array.from({ length: SEGMENTS + 1 }, (_, step) => {
      const [t, s] = [step / SEGMENTS, 1 - step / SEGMENTS];
      const weights = [s ** 3, 3 * s * s * t, 3 * s * t * t, t ** 3];
      return [0, 1].map((axis) => weights.reduce((sum, weight, at) => sum + weight * curve[at][axis], 0));
    });
  outlines.set(curve, outline);
  return outline;
};

/** @type {(curve: Curve, point: Point) => number} */
export const distanceTo = (curve, [x, y]) => {
  const outline = outlineOf(curve);
  let least = Infinity;
  for (let at = 1; at < outline.length; at++) {
    const [dx, dy] = [outline[at][0] - outline[at - 1][0], outline[at][1] - outline[at - 1][1]];
    const [px, py] = [x - outline[at - 1][0], y - outline[at - 1][1]];
    const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
};

/** @type {(curve: Curve) => string} */
export const pathOf = ([start, ...others]) => `M${start}C${others.join(" ")}`;

/**
 * From one place on a level to another. A negative height goes up. A residue linked to itself gets a loop.
 * @type {(from: number, to: number, level: number, height: number) => Curve}
 */
export const arc = (from, to, level, height) => {
  const handle = Math.round(level + (height * 4) / 3); // the curve reaches three quarters of its handles
  const bulge = from === to ? Math.abs(Math.round(height * 0.6)) : 0;
  return [
    [from, level],
    [from - bulge, handle],
    [to + bulge, handle],
    [to, level],
  ];
};

/** @type {(from: Point, to: Point) => Curve} */
export const bridge = (from, to) => {
  const middle = (from[1] + to[1]) / 2;
  return [from, [from[0], middle], [to[0], middle], to];
};

/**
 * Heights for arcs between these pairs of places, such that each one's top is clear of all other arcs, and can
 * be clicked. A wider arc is higher, and one that spans the whole `width` is about `room` high.
 * @type {(spans: number[][], width: number, room: number) => number[]}
 */
export const arcHeights = (spans, width, room) => {
  const heights = spans.map(
    ([from, to]) => room * (0.1 + 0.9 * Math.min(Math.abs(to - from) / width, 1) ** 0.7),
  );
  if (spans.length > MAX_SPREAD) return heights;
  /** @type {(curve: Curve, other: Curve) => boolean} */
  const touchesTop = (curve, other) => {
    const top = outlineOf(other)[SEGMENTS / 2];
    const isBeside =
      Math.min(curve[1][0], curve[2][0]) > top[0] + CLEARANCE ||
      Math.max(curve[1][0], curve[2][0]) < top[0] - CLEARANCE;
    return !isBeside && distanceTo(curve, top) < CLEARANCE;
  };
  /** @type {Curve[]} */
  const placed = [];
  for (const at of [...spans.keys()].sort((a, b) => heights[a] - heights[b])) {
    const [from, to] = spans[at];
    // An upright leg stays on a low arc's top however it is lifted, so the fewest collisions must do.
    let [best, fewest] = [heights[at], Infinity];
    for (let height = best; height <= heights[at] + MAX_LIFTS * LIFT && fewest; height += LIFT) {
      const curve = arc(from, to, 0, height);
      const covering = placed.filter((other) => touchesTop(other, curve)).length;
      const covered = placed.filter((other) => touchesTop(curve, other)).length;
      const cost = OWN_TOP_WEIGHT * covering + covered;
      if (cost < fewest) [best, fewest] = [height, cost];
    }
    heights[at] = best;
    placed.push(arc(from, to, 0, best));
  }
  return heights;
};
