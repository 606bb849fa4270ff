// How well the experiment and the search went.

/** @import { Chart } from "../drawing/chart.js" */
/** @import { Box } from "./workflow.js" */
import { html, plainTable, section } from "../dom.js";
import { chart } from "../drawing/chart.js";
import { records } from "../tables.js";
import { percent, signed, thousands } from "../text.js";

/** @type {[string, string, (value: number) => string][]} Of quality.csv: a column, its title, and its format. */
const FILE_COLUMNS = [
  ["spectra", "Spectra", thousands],
  ["identified_share", "Identified", percent],
  ["crosslinks", "Cross-linked spectra", thousands],
  ["mono_links", "Mono-links", thousands],
  ["loop_links", "Loop-links", thousands],
  ["single_peptides", "Single peptides", thousands],
  ["charge_2_share", "2+", percent],
  ["charge_3_share", "3+", percent],
  ["charge_4_share", "4+ or more", percent],
  ["missed_cleavage_share", "Missed cleavage", percent],
  ["unspecific_cleavage_share", "Unspecific cleavage", percent],
  ["n_terminal_alkylation_share", "N-terminus alkylated", percent],
  ["fragment_coverage", "Bonds with an ion", percent],
];

/**
 * A file with a diagnosis is tinted, and has it in a row of its own.
 * @type {(files: any[]) => HTMLElement}
 */
const fileTable = (files) => {
  const titles = ["File", ...FILE_COLUMNS.map(([, title]) => title)];
  const bodies = files.map((file) => {
    const cells = FILE_COLUMNS.map(([name, , format]) => (file[name] === null ? "" : format(file[name])));
    return html(
      "tbody",
      { class: file.diagnosis && "warning" },
      html(
        "tr",
        {},
        [file.spectrum_file, ...cells].map((cell) => html("td", {}, cell)),
      ),
      file.diagnosis && html("tr", {}, html("td", { colspan: titles.length }, file.diagnosis)),
    );
  });
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      titles.map((title) => html("th", {}, title)),
    ),
  );
  return html(
    "div",
    { class: "card scrolls long" },
    html("table", { id: "file-table", class: "numbers" }, head, bodies),
    html(
      "p",
      { class: "muted" },
      "These are counts of spectra, before any verdict. The summary counts only the CSMs of accepted crosslinks.",
    ),
  );
};

/** @type {(shifts: any[]) => HTMLElement} */
const shiftTable = (shifts) => {
  const rows = shifts.map(({ mass, name, residues, spectra, searched }) => [
    name ?? "no name",
    signed(mass, 4),
    residues?.replaceAll(";", ", "),
    thousands(spectra),
    searched ? "yes" : "no",
  ]);
  const table = plainTable(["Name", "Da", "Residues", "Spectra", "Searched"], rows, { class: "numbers" });
  return html("div", { class: "card", id: "shift-table" }, table);
};

/** @type {(nodes: Box[]) => any} */
const stages = (nodes) => {
  const counting = nodes.filter((box) => box.sees_spectra && Object.keys(box.counts).length);
  const top = Math.max(1, ...counting.flatMap((box) => Object.values(box.counts)));
  /** @type {(entry: [string, number]) => HTMLElement} */
  const stage = ([name, count]) =>
    html(
      "div",
      { class: "stage" },
      html("span", {}, name),
      html("b", {}, thousands(count)),
      html("i", { style: `width: ${(100 * count) / top}%` }),
    );
  const cards = counting.map(({ id, counts }) =>
    html("div", { class: "card" }, html("h4", {}, id), Object.entries(counts).map(stage)),
  );
  return (
    cards.length > 0 && [
      html("h3", {}, "Spectra through each node"),
      html("div", { class: "row stages" }, cards),
    ]
  );
};

/**
 * Where there is no plot, the caption says why.
 * @type {(own: Chart) => HTMLElement}
 */
const chartCard = (own) =>
  html(
    "div",
    { class: "card" },
    own.plot ? chart(own) : [html("h4", {}, own.title), html("p", { class: "empty" }, own.caption)],
  );

/** @type {(overview: {nodes: Box[], charts: [string, Chart[]][], files: any, mass_shifts: any}) => HTMLElement} */
export const qualityView = ({ nodes, charts, files, mass_shifts }) =>
  section(
    "quality",
    "Quality",
    files && [html("h3", {}, "Each spectrum file"), fileTable(records(files.table)), chartCard(files.chart)],
    mass_shifts && [
      html("h3", {}, "Mass shifts"),
      html("div", { class: "row" }, chartCard(mass_shifts.chart), shiftTable(records(mass_shifts.table))),
    ],
    stages(nodes),
    charts.map(([heading, row]) => [
      html("h3", {}, heading),
      html("div", { class: "row" }, row.map(chartCard)),
    ]),
    !charts.length && html("p", { class: "card empty" }, "No spectrum was best explained by a crosslink."),
  );
