// Moving and zooming in two dimensions. What it moves gets the variable --pixel: a pixel in its own units.

import { button, filled, onKeys, svg } from "../dom.js";
import { pointOf } from "./zoom.js";

const MIN_DRAG = 4; // pixels; a hand that clicks moves less
const [STEP, KEY_PIXELS] = [1.6, 60];

export class Camera {
  /** The group that holds the drawing. */
  world = svg("g");
  /** Pixels for each unit of the drawing. */
  scale = 1;
  #centre = [0, 0];
  #size = [1, 1];
  /** Boxes are [left, top, width, height]. */
  #whole = [0, 0, 1, 1];
  #fitted = [0, 0, 1, 1];

  /**
   * @param {SVGSVGElement} canvas
   * @param {number} maxScale
   * @param {(scale: number) => void} onZoom
   */
  constructor(canvas, maxScale, onZoom) {
    this.maxScale = maxScale;
    this.onZoom = onZoom;
    const [closer, farther, all] = [
      () => this.#zoom(STEP),
      () => this.#zoom(1 / STEP),
      () => this.fit(this.#whole),
    ];
    this.buttons = [
      button("−", farther, { "aria-label": "Zoom out" }),
      button("+", closer, { "aria-label": "Zoom in" }),
      button("Reset", all, { "aria-label": "Reset the zoom" }),
    ];
    onKeys(canvas, {
      ...{ "+": closer, "=": closer, "-": farther, 0: all },
      ArrowLeft: () => this.#move(-KEY_PIXELS, 0),
      ArrowRight: () => this.#move(KEY_PIXELS, 0),
      ArrowUp: () => this.#move(0, -KEY_PIXELS),
      ArrowDown: () => this.#move(0, KEY_PIXELS),
    });
    /** @type {PointerEvent | null} */
    let last = null;
    let isDrag = false;
    filled(canvas, {
      tabindex: 0,
      dblclick: (event) => this.#zoom(2, pointOf(canvas, event)),
      wheel: (event) => {
        if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
        event.preventDefault();
        this.#zoom(Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 150), pointOf(canvas, event));
      },
      pointerdown: (event) => {
        [last, isDrag] = [event, false];
      },
      pointermove: (event) => {
        if (!event.buttons) last = null;
        if (!last) return;
        const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
        isDrag ||= Math.hypot(right, down) > MIN_DRAG;
        if (!isDrag) return;
        last = event;
        this.#move(-right, -down);
      },
    });
    // The end of a drag is no click.
    canvas.addEventListener("click", (event) => isDrag && event.stopPropagation(), { capture: true });
  }

  /** @param {number[]} size In pixels. */
  resize(size) {
    if (`${size}` === `${this.#size}`) return;
    this.#size = size;
    this.fit(this.#fitted);
  }

  /** @type {(box: number[], whole?: number[]) => void} */
  fit(box, whole = this.#whole) {
    [this.#fitted, this.#whole] = [box, whole];
    this.#centre = [box[0] + box[2] / 2, box[1] + box[3] / 2];
    this.#setScale(this.#fitting(box));
  }

  /** @param {number[]} box */
  #fitting([, , width, height]) {
    return Math.min(this.#size[0] / width, this.#size[1] / height, this.maxScale / 2);
  }

  /** @type {(factor: number, point?: DOMPoint) => void} The point stays where it is. */
  #zoom(factor, point) {
    const wanted = Math.min(Math.max(this.scale * factor, this.#fitting(this.#whole)), this.maxScale);
    const offsets = point ? [point.x - this.#size[0] / 2, point.y - this.#size[1] / 2] : [0, 0];
    this.#centre = this.#centre.map((value, axis) => value + offsets[axis] * (1 / this.scale - 1 / wanted));
    this.#setScale(wanted);
  }

  /** @param {number} scale */
  #setScale(scale) {
    this.scale = scale;
    this.world.style.setProperty("--pixel", `${1 / scale}px`);
    this.onZoom(scale);
    this.#move(0, 0);
  }

  /** @param {number[]} pixels To the right, and down. */
  #move(...pixels) {
    this.#centre = this.#centre.map((value, axis) => value + pixels[axis] / this.scale);
    const origin = this.#centre.map((value, axis) => this.#size[axis] / 2 - value * this.scale);
    this.world.setAttribute("transform", `translate(${origin}) scale(${this.scale})`);
  }
}
