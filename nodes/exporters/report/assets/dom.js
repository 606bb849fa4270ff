// Building elements. Text only ever enters the page as text nodes and attribute values, never as markup.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);

const byId = (id) => document.getElementById(id);
const thousands = new Intl.NumberFormat("en-US").format; // toLocaleString is slow for thousands of titles
const counted = (number, noun) => `${thousands(number)} ${noun}${number === 1 ? "" : "s"}`;
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const signed = (number) => `${number > 0 ? "+" : ""}${number.toFixed(1)}`;

/** A function among the attributes listens for that event. Children may be nested lists, or false. */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) element.append(child);
  }
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function show(element, ...children) {
  element.replaceChildren();
  filled(element, {}, children);
}

/** "1–10 of 25 things", with buttons that call `turnTo` with a page number. */
function pager(page, pageSize, total, noun, turnTo) {
  if (total <= pageSize) return counted(total, noun);
  const last = Math.min((page + 1) * pageSize, total);
  const button = (sign, label, to, atEnd) =>
    html("button", { "aria-label": label, disabled: atEnd ? "" : null, click: () => turnTo(to) }, sign);
  return [
    `${thousands(page * pageSize + 1)}–${thousands(last)} of ${counted(total, noun)}`,
    button("‹", "Previous page", page - 1, page === 0),
    button("›", "Next page", page + 1, last === total),
  ];
}

/** About `count` round numbers from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** Columns of equal length as a list of objects, each with its `index`. */
function records(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, index) => {
    const record = { index };
    for (const name of names) record[name] = columns[name][index];
    return record;
  });
}
