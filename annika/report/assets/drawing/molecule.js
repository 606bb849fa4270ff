// A structure's backbone and its links in 3D, drawn by 3Dmol.js. No text of the user's gets to that library.

/** @import { Span } from "../types.js" */
import { download } from "../tables.js";

/** @typedef {{name: string, atoms: string[], numbers: number[], tenths: number[]}} Chain */

const CHAIN_COLOURS = ["#b9c4ce", "#d9cba8", "#b5d1b8", "#cdbcd9", "#a9cfd4", "#e0bfb8"];
const [RADIUS, CHOSEN_RADIUS, CHOSEN_COLOUR] = [0.4, 0.9, "#f2c200"]; // radii in Å
const FILLED = 0.88; // of the view's width or height
const SAVED_WIDTH = 3000; // pixels: 25 cm at 300 dots per inch

export const hasWebGl = () => Boolean(document.createElement("canvas").getContext("webgl2"));

/**
 * As PDB, from which 3Dmol.js works out helices and sheets. Positions are relative to the first atom, since
 * large ones do not fit the format's columns.
 * @type {(chain: Chain) => string}
 */
const pdbOf = ({ atoms, numbers, tenths }) =>
  numbers
    .flatMap((number, residue) =>
      atoms.map((atom, at) => {
        const first = 3 * (residue * atoms.length + at);
        const place = [0, 1, 2].map((axis) =>
          ((tenths[first + axis] - tenths[axis]) / 10).toFixed(1).padStart(8),
        );
        const [serial, resi] = [`${(first / 3) % 1e5}`.padStart(5), `${number % 1e4}`.padStart(4)];
        return `ATOM  ${serial}  ${atom.padEnd(3)} ALA A${resi}    ${place.join("")}  1.00  0.00           ${atom[0]}`;
      }),
    )
    .join("\n");

export class Molecule {
  /** @type {any} */
  #viewer;
  /** @type {any} */
  #home;
  /** @type {any[]} */
  #highlight = [];
  /** @type {Set<string>} The names of the chains on show. */
  #chains = new Set();
  /** @type {Span[]} */
  #spans = [];

  /**
   * @param {HTMLElement} box
   * @param {(span: Span) => void} onClick
   */
  constructor(box, onClick) {
    this.box = box;
    this.onClick = onClick;
    this.#viewer = Object(window).$3Dmol.createViewer(box, { backgroundColor: "white" });
    Object.assign(box, { viewer: this.#viewer });
  }

  /** @param {Chain[]} chains */
  showChains(chains) {
    this.#viewer.clear();
    [this.#spans, this.#highlight] = [[], []];
    this.#chains = new Set(chains.map(({ name }) => name));
    for (const [index, chain] of chains.entries()) {
      const model = this.#viewer.addModel(pdbOf(chain), "pdb");
      for (const atom of model.selectedAtoms({})) {
        for (const [at, axis] of [..."xyz"].entries()) atom[axis] += chain.tenths[at] / 10;
      }
      const color = CHAIN_COLOURS[index % CHAIN_COLOURS.length];
      model.setStyle({}, { cartoon: chain.atoms.length > 1 ? { color } : { color, style: "trace" } });
    }
    this.#viewer.zoomTo();
    this.#fill();
    this.#home = this.#viewer.getView();
  }

  /** 3Dmol.js leaves room for the molecule's longest side in any direction, which makes it small. */
  #fill() {
    const { left, top, width, height } = this.box.getBoundingClientRect();
    const [middleX, middleY] = [left + scrollX + width / 2, top + scrollY + height / 2];
    const atoms = this.#viewer.selectedAtoms({ atom: "CA" });
    // Near atoms grow faster than far ones, so the zoom is found in steps.
    for (let step = 0; step < 4; step++) {
      let reach = 0;
      for (const { x, y } of this.#viewer.modelToScreen(atoms)) {
        reach = Math.max(reach, (2 * Math.abs(x - middleX)) / width, (2 * Math.abs(y - middleY)) / height);
      }
      if (reach > 0 && Number.isFinite(reach)) this.#viewer.zoom((FILLED / reach) ** 0.6);
    }
  }

  /** @type {(spans: Span[], chosen: Span | undefined) => void} */
  showSpans(spans, chosen) {
    if (spans.length !== this.#spans.length || spans.some((span, at) => span !== this.#spans[at])) {
      this.#viewer.removeAllShapes();
      [this.#spans, this.#highlight] = [spans, []];
      for (const span of spans)
        this.#rods(span, span.unsure ? RADIUS / 2 : RADIUS, this.#colour(span.status));
    }
    for (const shape of this.#highlight) this.#viewer.removeShape(shape);
    this.#highlight = chosen ? this.#rods(chosen, CHOSEN_RADIUS, CHOSEN_COLOUR) : [];
    this.#viewer.render();
  }

  reset() {
    this.#viewer.setView(this.#home);
  }

  /** @type {(title: string, chosen: Span | undefined) => void} Without the mark on the chosen link. */
  savePng(title, chosen) {
    const viewer = this.#viewer;
    const { clientWidth, clientHeight } = this.box;
    const [width, height] = [SAVED_WIDTH, Math.round((SAVED_WIDTH * clientHeight) / clientWidth)];
    const band = width / 30;
    const picture = Object.assign(document.createElement("canvas"), { width, height: height + 2 * band });
    const pen = /** @type {CanvasRenderingContext2D} */ (picture.getContext("2d"));
    pen.fillStyle = "white";
    pen.fillRect(0, 0, picture.width, picture.height);
    const density = viewer.getCanvas().width / clientWidth;
    viewer.setWidth(width / density).setHeight(height / density);
    this.showSpans(this.#spans, undefined);
    pen.drawImage(viewer.getCanvas(), 0, band, width, height);
    viewer.setWidth(clientWidth).setHeight(clientHeight);
    this.showSpans(this.#spans, chosen);

    pen.font = `${band / 2}px Arial, Helvetica, sans-serif`;
    for (const [at, status] of ["satisfied", "violated"].entries()) {
      pen.fillStyle = this.#colour(status);
      pen.fillRect((0.5 + 4 * at) * band, height + 1.4 * band, 0.8 * band, 0.15 * band);
      pen.fillText(status, (1.5 + 4 * at) * band, height + 1.65 * band);
    }
    pen.fillStyle = this.#colour("ink");
    pen.fillText(title, band / 2, 0.7 * band, width - band);
    download("structure.png", picture.toDataURL("image/png"));
  }

  /** @param {string} name */
  #colour(name) {
    return getComputedStyle(this.box).getPropertyValue(`--${name}`).trim();
  }

  /** @type {(span: Span, radius: number, color: string) => any[]} */
  #rods(span, radius, color) {
    const caps = { fromCap: "round", toCap: "round" };
    const shown = span.rods.filter(({ chains }) => chains.every((name) => this.#chains.has(name)));
    return shown.map(({ ends }) => {
      const [start, end] = ends.map(([x, y, z]) => ({ x, y, z }));
      return this.#viewer.addCylinder({
        start,
        end,
        radius,
        color,
        ...caps,
        clickable: true,
        callback: () => this.onClick(span),
      });
    });
  }
}
