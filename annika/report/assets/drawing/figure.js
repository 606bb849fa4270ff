// A drawing with a title, a key and a button that saves it. It is drawn in pixels, at the width that it has,
// so that its text is as large in a narrow window as in a wide one.

import { button, deferred, filled, html, show, svg } from "../dom.js";
import { saveFigure } from "./saving.js";

/**
 * An entry of a key. Its mark is styled as the shapes of that class are.
 * @typedef {{label: string, class?: string, mark?: "line" | "box" | "dot" | "diamond", style?: string}} KeyEntry
 * @typedef {{title: string, caption?: string, height: number, shapes: any, key?: KeyEntry[]}} Picture
 */

const MARKS = {
  line: "M0 0H22",
  box: "M5 -5h12v10h-12z",
  dot: "M7 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0",
  diamond: "M11 -4l3.5 4l-3.5 4l-3.5 -4z",
};

/** @type {(entry: KeyEntry) => SVGElement | false} */
const markOf = (entry) =>
  Boolean(entry.class) &&
  svg("path", { class: entry.class, style: entry.style, d: MARKS[entry.mark ?? "line"] });

export class Figure {
  canvas = svg("svg", { class: "canvas", role: "img" });
  /** A place for further buttons. */
  tools = html("span", { class: "tools" });
  #title = html("h4");
  #below = html("figcaption");
  #save = button("Save SVG", () => this.#saveFile());
  /** @type {Picture | null} */
  #picture = null;
  #width = 0;

  /**
   * @param {string} id Also the name of the saved file.
   * @param {(width: number) => Picture | string} draw A sentence stands in where there is nothing to draw.
   */
  constructor(id, draw) {
    const head = html("header", {}, this.#title, this.tools, this.#save);
    this.element = html("figure", { id }, head, this.canvas, this.#below);
    this.redraw = deferred(this.element, () => {
      this.#width = this.element.clientWidth;
      if (this.#width) this.#show(draw(this.#width));
    });
    new ResizeObserver(() => this.element.clientWidth !== this.#width && this.redraw()).observe(head);
    this.redraw();
  }

  /** @param {Picture | string} picture */
  #show(picture) {
    this.#picture = typeof picture === "string" ? null : picture;
    this.element.classList.toggle("blank", !this.#picture);
    if (typeof picture === "string") {
      show(this.canvas);
      return show(this.#below, html("p", { class: "empty" }, picture));
    }
    const { title, caption, height, shapes, key = [] } = picture;
    show(this.#title, title);
    filled(this.canvas, {
      viewBox: `0 0 ${this.#width} ${height}`,
      "aria-label": title,
      style: `--drawn: ${this.#width}px; aspect-ratio: ${this.#width} / ${height}`,
    });
    // Shapes that are put in again would all be styled again.
    if (shapes !== this.canvas.firstChild) show(this.canvas, shapes);
    const entries = key.map((entry) =>
      html("span", {}, entry.class && svg("svg", { viewBox: "0 -7 22 14" }, markOf(entry)), entry.label),
    );
    show(this.#below, html("div", { class: "key" }, entries), caption && html("p", {}, caption));
  }

  #saveFile() {
    if (!this.#picture) return;
    const key = (this.#picture.key ?? []).map((entry) => ({ label: entry.label, mark: markOf(entry) }));
    saveFigure(this.element, this.canvas, { ...this.#picture, key, width: this.#width });
  }
}
