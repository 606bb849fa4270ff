// Saves a figure as an SVG file that stands alone: with its title, key and caption, and with text as text.

import { filled, svg } from "../dom.js";
import { saveText } from "../tables.js";

const [MARGIN, LINE, MARK_WIDTH] = [16, 18, 28];
const FONT = "Arial, Helvetica, sans-serif";
// Drawing programs read these attributes reliably, but not style sheets with variables.
const PAINT = [
  "fill",
  "fill-opacity",
  "stroke",
  "stroke-opacity",
  "stroke-width",
  "stroke-dasharray",
  "opacity",
];
const TYPE = ["fill", "fill-opacity", "font-size", "font-weight", "text-anchor"];
const NOT_IN_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/**
 * Sets items from left to right, and starts a new line when one is full.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => number} widthOf
 * @param {number} width
 * @returns {{item: T, x: number}[][]}
 */
const lines = (items, widthOf, width) => {
  /** @type {{item: T, x: number}[][]} */
  const found = [];
  let x = Infinity;
  for (const item of items) {
    if (x + widthOf(item) > width) {
      found.push([]);
      x = 0;
    }
    found.at(-1)?.push({ item, x });
    x += widthOf(item);
  }
  return found;
};

/** @type {(text: string, font: string) => number} */
const textWidth = (text, font) => {
  const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
  ruler.font = `${font} ${FONT}`;
  return ruler.measureText(text).width;
};

/** @type {(text: string, font: string, width: number) => string[]} */
const wrapped = (text, font, width) =>
  lines(text.split(" ").filter(Boolean), (word) => textWidth(`${word} `, font), width).map((line) =>
    line.map(({ item }) => item).join(" "),
  );

/**
 * Replaces the classes of a drawing that is in the page by the styles that they give it.
 * @param {SVGElement} drawing
 */
const fixStyles = (drawing) => {
  for (const shape of drawing.querySelectorAll("title, .screen-only")) shape.remove();
  for (const shape of drawing.querySelectorAll(".chosen")) shape.classList.remove("chosen");
  const shapes = [...drawing.querySelectorAll("path, line, rect, circle, polyline, text")];
  const styles = shapes.map((shape) => {
    const style = getComputedStyle(shape);
    const names = shape.tagName === "text" ? TYPE : PAINT;
    return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(name).replaceAll("px", "")]));
  });
  for (const [at, shape] of shapes.entries()) filled(shape, styles[at]);
  for (const element of [drawing, ...drawing.querySelectorAll("*")]) {
    element.removeAttribute("class");
    element.removeAttribute("style");
  }
};

/**
 * @param {HTMLElement} figure Its id names the file.
 * @param {SVGElement} canvas
 * @param {{title: string, caption?: string, width: number, height: number, key: {label: string, mark: any}[]}} picture
 */
export function saveFigure(figure, canvas, { title, caption = "", width, height, key }) {
  let y = MARGIN - LINE;
  /** @type {(room: number, ...children: any[]) => SVGElement} */
  const next = (room, ...children) => {
    const placed = svg("g", { transform: `translate(${MARGIN} ${y + LINE})` }, children);
    y += room;
    return placed;
  };
  /** @type {(entry: typeof key[0]) => number} */
  const entryWidth = ({ label, mark }) => (mark ? MARK_WIDTH : 0) + textWidth(label, "12px") + 18;
  const parts = [
    wrapped(title, "bold 14px", width).map((text) =>
      next(LINE + 4, svg("text", { class: "heading", y: 12 }, text)),
    ),
    next(
      height + 6,
      [...canvas.children].map((shape) => shape.cloneNode(true)),
    ),
    lines(key, entryWidth, width).map((line) =>
      next(
        LINE,
        line.map(({ item: { label, mark }, x }) =>
          svg(
            "g",
            { transform: `translate(${x} 8)` },
            mark,
            svg("text", { x: mark ? MARK_WIDTH : 0, y: 4 }, label),
          ),
        ),
      ),
    ),
    wrapped(caption, "11px", width).map((text) => next(LINE, svg("text", { class: "minor", y: 12 }, text))),
  ];
  const size = { width: width + 2 * MARGIN, height: Math.ceil(y + LINE + MARGIN) };
  const attributes = { ...size, viewBox: `0 0 ${size.width} ${size.height}`, "font-family": FONT };
  const drawing = svg("svg", attributes, svg("rect", { ...size, fill: "white" }), parts);
  figure.append(drawing);
  fixStyles(drawing);
  drawing.remove();
  drawing.prepend(svg("title", {}, title));
  const text = new XMLSerializer().serializeToString(drawing).replace(NOT_IN_XML, "\ufffd");
  saveText(`${figure.id}.svg`, text, "image/svg+xml");
}
