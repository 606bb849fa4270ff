// Building elements. Text only ever enters the page as text nodes and attribute values, never as markup.

/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

const SVG = "http://www.w3.org/2000/svg";

/**
 * A function among the attributes listens for that event. Children may be nested lists, or false.
 * @type {<E extends Element>(element: E, attributes: Attributes, ...children: any[]) => E}
 */
export const filled = (element, attributes, ...children) => {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null && value !== undefined) element.setAttribute(name, `${value}`);
  }
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) element.append(child);
  }
  return element;
};

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, attributes?: Attributes, ...children: any[]) => HTMLElementTagNameMap[K]} */
export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

/** @type {<K extends keyof SVGElementTagNameMap>(tag: K, attributes?: Attributes, ...children: any[]) => SVGElementTagNameMap[K]} */
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(SVG, tag), attributes, children);

/**
 * Replaces an element's content. If a button in it had the focus, the one in its place gets it.
 * @type {(element: Element, ...children: any[]) => void}
 */
export const show = (element, ...children) => {
  const focused = document.activeElement;
  const place = element.contains(focused)
    ? [...element.querySelectorAll("button")].indexOf(/** @type {HTMLButtonElement} */ (focused))
    : -1;
  element.replaceChildren();
  filled(element, {}, children);
  if (place < 0) return;
  const buttons = element.querySelectorAll("button");
  buttons[Math.min(place, buttons.length - 1)]?.focus({ preventScroll: true });
};

/** @type {(label: any, click: (event: MouseEvent) => unknown, attributes?: Attributes) => HTMLButtonElement} */
export const button = (label, click, attributes = {}) =>
  html("button", { type: "button", click, ...attributes }, label);

/**
 * `options` are pairs of a value and its label.
 * @type {(id: string, label: string, options: (string | number)[][], onChoice: (value: string) => unknown) => HTMLSelectElement}
 */
export const menu = (id, label, options, onChoice) =>
  html(
    "select",
    { id, "aria-label": label, autocomplete: "off", input: (event) => onChoice(event.target.value) },
    options.map(([value, text]) => html("option", { value }, text)),
  );

/** @type {(...children: any[]) => HTMLElement} */
export const muted = (...children) => html("span", { class: "muted" }, children);

/** @type {(id: string, title: string, ...children: any[]) => HTMLElement} */
export const section = (id, title, ...children) =>
  html("section", { id, "data-title": title, tabindex: -1 }, html("h2", {}, title), children);

/** @type {(confidence: string) => HTMLElement} */
export const badge = (confidence) => html("span", { class: `badge ${confidence}` }, confidence);

/**
 * A list of named values, without those that are missing.
 * @type {(pairs: any[][]) => HTMLElement}
 */
export const facts = (pairs) =>
  html(
    "dl",
    { class: "facts" },
    pairs
      .filter(([, value]) => value || value === 0)
      .map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );

/** @type {(titles: any[], rows: any[][], attributes?: Attributes) => HTMLElement} */
export const plainTable = (titles, rows, attributes = {}) =>
  html(
    "table",
    attributes,
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        titles.map((title) => html("th", {}, title)),
      ),
    ),
    html(
      "tbody",
      {},
      rows.map((cells) =>
        html(
          "tr",
          {},
          cells.map((cell) => html("td", {}, cell)),
        ),
      ),
    ),
  );

/**
 * A button that keeps the focus when there is nothing left to step to, as a disabled one would not.
 * @type {(sign: string, label: string, isPossible: boolean, step: () => unknown) => HTMLButtonElement}
 */
export const stepButton = (sign, label, isPossible, step) =>
  button(sign, () => isPossible && step(), {
    "aria-label": label,
    title: label,
    "aria-disabled": !isPossible,
  });

/**
 * Listens for keys, by their `KeyboardEvent.key`, except while the user types.
 * @type {(element: Element, actions: Record<string, (event: KeyboardEvent) => unknown>) => void}
 */
export const onKeys = (element, actions) => {
  filled(element, {
    keydown(event) {
      const isForOthers = event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented;
      if (isForOthers || !actions[event.key] || event.target.matches("input, select")) return;
      event.preventDefault();
      actions[event.key](event);
    },
  });
};

/**
 * A function that has `work` done soon, once for many calls. The element is marked busy until then.
 * @type {(element: Element, work: () => void) => () => void}
 */
export const deferred = (element, work) => () => {
  if (element.hasAttribute("aria-busy")) return;
  element.setAttribute("aria-busy", "true");
  setTimeout(() => {
    element.removeAttribute("aria-busy");
    work();
  });
};

/**
 * Fills a list that scrolls. When another of its buttons is pressed than before, it moves to show that one.
 * @type {(list: HTMLElement, ...entries: any[]) => void}
 */
export const showEntries = (list, ...entries) => {
  const pressed = () => list.querySelector("[aria-pressed=true]");
  const [wasFilled, before] = [list.hasChildNodes(), pressed()?.textContent];
  show(list, entries);
  const entry = pressed();
  if (!entry || !wasFilled || entry.textContent === before) return;
  const [own, { top, bottom }] = [entry.getBoundingClientRect(), list.getBoundingClientRect()];
  list.scrollTop += Math.min(own.top - top, 0) + Math.max(own.bottom - bottom, 0);
};
