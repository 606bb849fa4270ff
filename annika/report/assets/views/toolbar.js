// The bar at the top: the way to each section, the filter, the chosen link, and saving the verdicts.

/** @import { Session } from "../session.js" */
import { button, html, menu, muted, show } from "../dom.js";
import { CHOICES, NO_FILTER } from "../filter.js";
import { linkName } from "../links.js";
import { shortened } from "../text.js";
import { verdictStatus } from "./curation.js";

/** @type {(section: HTMLElement) => void} */
export const goTo = (section) => {
  section.scrollIntoView();
  section.focus({ preventScroll: true });
};

/** @type {(session: Session, has: Record<string, boolean>) => HTMLElement} */
const filterBar = (session, has) => {
  const text = html("input", {
    id: "filter-text",
    type: "search",
    placeholder: "Protein, gene, site or peptide",
    "aria-label": "Filter by protein, gene, site or peptide",
    autocomplete: "off",
    input: (event) => session.setFilter({ text: event.target.value }),
  });
  const menus = Object.entries(CHOICES)
    .filter(([name]) => has[name] ?? true)
    .map(([name, labels]) => ({
      name,
      control: menu(`filter-${name}`, `Filter by ${name}`, Object.entries(labels), (value) =>
        session.setFilter({ [name]: value }),
      ),
    }));
  /** @type {(changes: Parameters<Session["setFilter"]>[0]) => () => void} */
  const lift = (changes) => () => {
    session.setFilter(changes);
    text.focus({ preventScroll: true });
  };
  const groups = button("", lift({ groups: [] }), {
    id: "filter-groups",
    class: "active",
    title: "List all proteins again",
  });
  const clear = button("Clear", lift(NO_FILTER), { id: "filter-clear" });
  session.on(["filter"], () => {
    /** @type {Record<string, any>} */
    const filter = session.filter;
    if (text.value !== filter.text) text.value = filter.text;
    for (const { name, control } of menus) {
      control.value = filter[name];
      control.classList.toggle("active", control.selectedIndex > 0);
    }
    groups.hidden = !filter.groups.length;
    groups.textContent = `${shortened(filter.groups.join(" × "), 40)} ✕`;
    clear.hidden = !Object.keys(NO_FILTER).some((name) => filter[name].length);
  });
  return html(
    "div",
    { class: "page", role: "search" },
    text,
    menus.map(({ control }) => control),
    groups,
    clear,
  );
};

/**
 * `has` says which of the filter's menus have something to choose by.
 * @type {(session: Session, sections: HTMLElement[], has: Record<string, boolean>) => HTMLElement}
 */
export const toolbar = (session, sections, has) => {
  const ways = sections.map((section) =>
    button(section.dataset.title, () => goTo(section), { class: "way" }),
  );
  const first = html("div", { class: "page" }, ways, verdictStatus(session));
  const bar = html("nav", {}, first, session.links.length > 0 && filterBar(session, has));
  // Its menus wrap, so what has to stay clear of it is told its height.
  new ResizeObserver(() => bar.parentElement?.style.setProperty("--bar", `${bar.offsetHeight}px`)).observe(
    bar,
  );
  return bar;
};

/**
 * A line for below a view, which names the chosen link and leads to its spectrum.
 * @type {(session: Session) => HTMLElement}
 */
export const chosenLine = (session) => {
  const element = html("p", { class: "chosen-line controls" });
  session.on(["choice"], () => {
    const link = session.chosen;
    show(
      element,
      link && [
        muted("Chosen: "),
        html("b", {}, linkName(link)),
        button("Show its spectra", () => session.tell("spectrum")),
      ],
    );
  });
  return element;
};
