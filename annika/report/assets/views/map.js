// The link map: a list of the linked proteins, and one of them drawn large. It follows the chosen link.

/** @import { Drawn, Linked } from "../drawing/proteins.js" */
/** @import { Session } from "../session.js" */
/** @import { Link, Protein } from "../types.js" */
import {
  button,
  deferred,
  filled,
  html,
  muted,
  onKeys,
  section,
  show,
  showEntries,
  stepButton,
} from "../dom.js";
import { distanceTo } from "../drawing/curves.js";
import { Figure } from "../drawing/figure.js";
import { MARGIN, positionOf, proteinMap, stretchOf, thumbnail } from "../drawing/proteins.js";
import { pointOf, Zoom } from "../drawing/zoom.js";
import { filterText } from "../filter.js";
import { isPlaced, linkName } from "../links.js";
import { counted } from "../text.js";
import { chosenLine } from "./toolbar.js";

const [PARTNERS_AT_A_TIME, MAX_LISTED, NARROWEST_RESIDUES] = [6, 60, 20];
const [POINTER_REACH, SAME_PLACE] = [9, 2]; // pixels

/** @type {(link: Link) => Protein[]} */
const proteinsOf = ({ ends }) => ends.map(({ places }) => places[0].protein);

/**
 * Each protein with its links: first those that the search box names, then the most linked.
 * @type {(links: Link[], sought: Set<Protein>) => Map<Protein, Linked>}
 */
const byProtein = (links, sought) => {
  /** @type {Map<Protein, Linked>} */
  const found = new Map();
  /** @type {(link: Link, protein: Protein, other: Protein) => void} */
  const add = (link, protein, other) => {
    const linked = found.get(protein) ?? { protein, own: [], partners: new Map(), crosslinks: 0 };
    found.set(protein, linked);
    if (other !== protein && !linked.partners.has(other)) linked.partners.set(other, []);
    (linked.partners.get(other) ?? linked.own).push(link);
    if (link.kind !== "loop") linked.crosslinks += 1;
  };
  for (const link of links) {
    const [a, b] = proteinsOf(link);
    add(link, a, b);
    if (a !== b) add(link, b, a);
  }
  return new Map(
    [...found].sort(
      ([a, one], [b, other]) => +sought.has(b) - +sought.has(a) || other.crosslinks - one.crosslinks,
    ),
  );
};

/** @type {(link: Link) => string} */
const linkText = (link) => {
  const { csm_count, psm_count, confidence } = link.row;
  const spectra =
    link.kind === "loop" ? `a loop-link, ${counted(psm_count, "PSM")}` : counted(csm_count, "CSM");
  return `${linkName(link)}: ${spectra}, ${confidence} confidence`;
};

class LinkMap {
  /** @type {Map<Protein, Linked>} */
  #proteins = new Map();
  /** @type {Linked | undefined} The one that is drawn large. */
  #main;
  #page = 0;
  /** @type {Drawn[]} */
  #drawn = [];
  #isStale = true;
  #clicked = "";
  list = html("div", { id: "protein-list", class: "entries" });
  count = html("p", { class: "muted" });
  pager = html("span", { class: "pager" });
  #reading = html("p", { class: "reading" });

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
    this.figure = new Figure("link-map", (width) => this.#draw(width));
    this.zoom = new Zoom(this.figure, NARROWEST_RESIDUES);
    const { canvas, tools } = this.figure;
    tools.append(...this.zoom.buttons);
    canvas.after(this.#reading);
    filled(canvas, {
      pointermove: (event) => this.#mark("hovered", this.#near(event)[0]),
      pointerleave: () => this.#mark("hovered", undefined),
      click: (event) => this.#chooseNear(event),
    });
    onKeys(canvas, { ArrowRight: () => this.#step(1), ArrowLeft: () => this.#step(-1) });
    const update = deferred(this.list, () => this.#update());
    session.on(["filter"], () => {
      this.#isStale = true;
    });
    session.on(["filter", "choice"], update);
  }

  /** The main protein's partners, those with the most links first. */
  get #partners() {
    const partners = [...(this.#main?.partners ?? [])].sort(([, a], [, b]) => b.length - a.length);
    return partners.flatMap(([protein]) => this.#proteins.get(protein) ?? []);
  }

  #update() {
    const { session } = this;
    const { chosen, sought } = session;
    const isDrawn = this.#drawn.some(({ link }) => link === chosen);
    if (!this.#isStale && isDrawn) return this.#mark("chosen", chosen);
    if (this.#isStale) {
      const links = [...session.drawn, ...session.passing(session.loops)];
      const placed = links.filter(isPlaced);
      this.#proteins = byProtein(placed, sought);
      show(
        this.count,
        `${counted(this.#proteins.size, "linked protein")}.`,
        this.#proteins.size > MAX_LISTED && " Use the filter to find those that are not listed.",
        placed.length < links.length &&
          ` Not drawn: ${counted(links.length - placed.length, "link")} with no position.`,
      );
    }
    this.#isStale = false;
    const ends = chosen && isPlaced(chosen) && session.isDrawn(chosen) ? proteinsOf(chosen) : [];
    const current = this.#main && this.#proteins.has(this.#main.protein) ? [this.#main.protein] : [];
    const candidates = [
      ...ends.filter((protein) => sought.has(protein)),
      ...current.filter((protein) => !ends.length || ends.includes(protein)),
      ...ends,
      ...this.#proteins.keys(),
    ];
    this.#open(candidates[0]);
    if (!chosen || !ends.length) return;
    const partner = this.#partners.findIndex(({ protein }) => ends.includes(protein));
    this.#page = Math.floor(Math.max(partner, 0) / PARTNERS_AT_A_TIME);
    const onMain = chosen.ends.filter((_, side) => ends[side] === candidates[0]);
    if (!onMain.some((end) => this.zoom.holds(positionOf(end)))) this.zoom.show(this.zoom.whole);
  }

  /** @param {Protein | undefined} protein */
  #open(protein) {
    if (protein && protein !== this.#main?.protein) this.zoom.reset(stretchOf(protein));
    [this.#main, this.#page] = [protein && this.#proteins.get(protein), 0];
    const listed = [...this.#proteins.values()].filter(
      (linked, at) => at < MAX_LISTED || linked === this.#main,
    );
    const entries = listed.map((linked) => {
      const { name, gene, description } = linked.protein;
      const count = linked.crosslinks
        ? counted(linked.crosslinks, "link")
        : counted(linked.own.length, "loop-link");
      const attributes = { title: description, "aria-pressed": linked === this.#main };
      return button(
        [html("b", {}, `${name} ${gene}`), muted(count), thumbnail(linked)],
        () => this.#open(linked.protein),
        attributes,
      );
    });
    showEntries(this.list, entries);
    this.figure.redraw();
  }

  /** @param {number} width */
  #draw(width) {
    const [partners, first] = [this.#partners, this.#page * PARTNERS_AT_A_TIME];
    const shown = partners.slice(first, first + PARTNERS_AT_A_TIME);
    /** @type {(way: number) => () => void} */
    const turn = (way) => () => {
      this.#page += way;
      this.figure.redraw();
    };
    const which =
      partners.length > shown.length && `Partners ${first + 1}–${first + shown.length} of ${partners.length}`;
    show(
      this.pager,
      which && [
        which,
        stepButton("‹", "Previous partners", first > 0, turn(-1)),
        stepButton("›", "Next partners", first + shown.length < partners.length, turn(1)),
      ],
    );
    this.#drawn = [];
    if (!this.#main) return "No link passes the filter.";
    this.zoom.pixels = [MARGIN, width - MARGIN];
    const { drawn, ...picture } = proteinMap(this.#main, shown, this.zoom.range, width, (protein) =>
      this.#open(protein),
    );
    this.#drawn = drawn;
    this.#mark("chosen", this.session.chosen);
    return {
      ...picture,
      caption: `Links shown: ${filterText(this.session.filter)}.${which ? ` ${which}.` : ""}`,
    };
  }

  /** @type {(name: string, marked: Link | undefined) => void} */
  #mark(name, marked) {
    for (const { link, shape } of this.#drawn) shape.classList.toggle(name, link === marked);
    if (name === "hovered") show(this.#reading, marked && linkText(marked));
  }

  /**
   * The links that run through the place nearest to the pointer. The lowest arc is first, since a higher one
   * can be reached in more places.
   * @param {MouseEvent} event
   */
  #near(event) {
    const { x, y } = pointOf(this.figure.canvas, event);
    const near = this.#drawn
      .map(({ link, curve }) => ({
        link,
        height: Math.abs(curve[1][1] - curve[0][1]),
        distance: distanceTo(curve, [x, y]),
      }))
      .filter(({ distance }) => distance <= POINTER_REACH)
      .sort((a, b) => a.distance - b.distance);
    return near
      .filter(({ distance }) => distance <= near[0].distance + SAME_PLACE)
      .sort((a, b) => a.height - b.height)
      .map(({ link }) => link);
  }

  /** @param {MouseEvent} event Where links run together, each further click in one place takes the next. */
  #chooseNear(event) {
    const near = this.#near(event).filter(({ kind }) => kind !== "loop");
    const place = `${event.clientX} ${event.clientY}`;
    const before = place === this.#clicked ? this.session.placeIn(near) : -1;
    this.#clicked = place;
    this.session.choose(near[(before + 1) % near.length]);
  }

  /** @param {number} way */
  #step(way) {
    const links = this.#drawn
      .filter(({ link }) => link.kind !== "loop")
      .sort((a, b) => a.curve[0][0] + a.curve[3][0] - b.curve[0][0] - b.curve[3][0])
      .map(({ link }) => link);
    this.session.choose(links.at((this.session.placeIn(links) + way) % links.length));
  }
}

/** @type {(session: Session) => HTMLElement} */
export const mapView = (session) => {
  const { list, count, figure, pager } = new LinkMap(session);
  const hint = muted(
    "Click a link to choose it, or a partner to put it on top. Drag over a stretch to zoom in.",
  );
  const below = html("div", { class: "toolbar controls" }, hint, pager);
  const sides = [
    html("div", { class: "side" }, list, count),
    html("div", {}, figure.element, below, chosenLine(session)),
  ];
  return section("map", "Link map", html("div", { class: "card split" }, sides));
};
