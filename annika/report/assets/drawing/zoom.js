// Zooming along a figure's x axis: by dragging over a stretch, by buttons, and by the keys +, - and 0.

/** @import { Figure } from "./figure.js" */
import { button, filled, onKeys, svg } from "../dom.js";

const MIN_DRAG = 6; // pixels; a hand that clicks moves less

/**
 * Where an event's pointer is, in the units of a drawing.
 * @type {(canvas: SVGSVGElement, event: MouseEvent) => DOMPoint}
 */
export const pointOf = (canvas, event) =>
  new DOMPoint(event.clientX, event.clientY).matrixTransform(canvas.getScreenCTM()?.inverse());

export class Zoom {
  whole = [0, 1];
  range = [0, 1];
  /** The pixels that the range is drawn between. The drawing sets them. */
  pixels = [0, 1];
  /** @type {number | null} The value that the keys and buttons zoom in on, if not the middle. */
  centre = null;

  /**
   * @param {Figure} figure
   * @param {number} narrowest The least that the range may span.
   */
  constructor(figure, narrowest) {
    this.figure = figure;
    this.narrowest = narrowest;
    filled(figure.canvas, { tabindex: 0, dblclick: () => this.show(this.whole) });
    const [closer, farther, all] = [() => this.scale(0.5), () => this.scale(2), () => this.show(this.whole)];
    onKeys(figure.canvas, { "+": closer, "=": closer, "-": farther, 0: all });
    this.buttons = [
      button("←", () => this.move(-0.5), { "aria-label": "Move left" }),
      button("→", () => this.move(0.5), { "aria-label": "Move right" }),
      button("−", farther, { "aria-label": "Zoom out" }),
      button("+", closer, { "aria-label": "Zoom in" }),
      button("Reset", all, { "aria-label": "Reset the zoom" }),
    ];
    this.#followDrags(figure.canvas);
  }

  /** @param {number[]} whole */
  reset(whole) {
    [this.whole, this.range, this.centre] = [whole, whole, null];
  }

  /** @param {number} value */
  holds(value) {
    return this.range[0] <= value && value <= this.range[1];
  }

  /** @param {number} x In pixels. */
  valueAt(x) {
    const [[low, high], [left, right]] = [this.range, this.pixels];
    return low + ((x - left) / (right - left)) * (high - low);
  }

  /** @param {number[]} range Widened and moved as far as the limits require. */
  show([low, high]) {
    const span = Math.min(Math.max(high - low, this.narrowest), this.whole[1] - this.whole[0]);
    const start = Math.max(Math.min((low + high - span) / 2, this.whole[1] - span), this.whole[0]);
    this.range = [start, start + span];
    this.figure.redraw();
  }

  /** @type {(factor: number, centre?: number | null) => void} */
  scale(factor, centre = this.centre !== null && this.holds(this.centre) ? this.centre : null) {
    const [low, high] = this.range;
    const [middle, reach] = [centre ?? (low + high) / 2, (factor * (high - low)) / 2];
    this.show([middle - reach, middle + reach]);
  }

  /** @param {number} share Of the range. */
  move(share) {
    this.show(this.range.map((value) => value + share * (this.range[1] - this.range[0])));
  }

  /** @param {SVGSVGElement} canvas */
  #followDrags(canvas) {
    const brush = svg("rect", { class: "brush screen-only", y: 0, height: "100%" });
    let [start, isDrag] = [NaN, false];
    /** @type {(event: PointerEvent) => number[]} */
    const stretch = (event) => [start, pointOf(canvas, event).x].sort((a, b) => a - b);
    filled(canvas, {
      pointerdown: (event) => {
        [start, isDrag] = [pointOf(canvas, event).x, false];
      },
      pointermove: (event) => {
        const [from, to] = stretch(event);
        if (event.buttons !== 1 || Number.isNaN(start) || !(isDrag || to - from >= MIN_DRAG)) return;
        isDrag = true;
        canvas.setPointerCapture(event.pointerId);
        canvas.append(filled(brush, { x: from, width: to - from }));
      },
      pointerup: (event) => {
        brush.remove();
        if (isDrag) this.show(stretch(event).map((x) => this.valueAt(x)));
        start = NaN;
      },
    });
    // The end of a drag is no click.
    canvas.addEventListener(
      "click",
      (event) => {
        if (isDrag) event.stopImmediatePropagation();
        isDrag = false;
      },
      { capture: true },
    );
  }
}
