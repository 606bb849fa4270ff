// The design of an experiment in a grid, drawn by Tabulator.
import { label } from "../shared/text.js";
import { html, Tabulator, useEffect, useRef } from "../vendor/libraries.js";

/** @typedef {Record<string, string>} Row */

const COLUMNS = ["file", "sample", "condition", "fraction", "pair", "channel"];
const OPTIONAL = ["fraction", "pair", "channel"];
// Tabulator takes typed characters such as ( and % for arrow keys, whose codes they share.
const TAB_ONLY = Object.fromEntries(
  "navUp navDown navLeft navRight scrollPageUp scrollPageDown scrollToStart scrollToEnd"
    .split(" ")
    .map((name) => [name, false]),
);

/** @param {Row} row @returns {Row} */
const filled = (row) => Object.fromEntries(COLUMNS.map((column) => [column, row[column] ?? ""]));

/**
 * The rows of these files, and a new row for each file that has none.
 * @param {Row[]} rows
 * @param {string[]} files
 */
export function rowsFor(rows, files) {
  const added = files.filter((file) => !rows.some((row) => row.file === file));
  const fresh = added.map((file) => ({ file, sample: file.replace(/(\.\w+)?(\.gz)?$/i, "") }));
  return [...rows.filter((row) => files.includes(row.file)), ...fresh].map(filled);
}

/** @param {{rows: Row[], files: string[], onChange: (rows: Row[]) => void}} props */
export function DesignGrid({ rows, files, onChange }) {
  const element = useRef(/** @type {any} */ (null));
  const grid = useRef(/** @type {any} */ (null));
  const latest = useRef({ rows, files, onChange });
  latest.current = { rows, files, onChange };
  const shown = () => grid.current.getData().map(filled);

  useEffect(() => {
    const columns = COLUMNS.map((field) => ({
      field,
      title: label(field),
      editor: "input",
      minWidth: 110,
      widthGrow: OPTIONAL.includes(field) ? 1 : 2,
      editorParams: { selectContents: true, elementAttributes: { "aria-label": label(field) } },
    }));
    const table = new Tabulator(
      element.current,
      /** @type {any} */ ({
        columns: [{ formatter: "rownum", width: 40 }, ...columns],
        data: rows.map(filled),
        layout: "fitColumns",
        keybindings: TAB_ONLY,
        renderVertical: "basic",
      }),
    );
    let editing = /** @type {any} */ (null);
    table.on("tableBuilt", () => {
      grid.current = table;
      table.replaceData(latest.current.rows.map(filled));
    });
    table.on("cellEditing", (cell) => {
      editing = cell;
    });
    table.on("cellEdited", () => latest.current.onChange(shown()));

    /**
     * Cells copied from a spreadsheet fill the grid from the cell that is open.
     * @param {ClipboardEvent} event
     */
    function paste(event) {
      const text = event.clipboardData?.getData("text/plain").replace(/\r?\n$/, "") ?? "";
      if (!/[\t\n]/.test(text) || !editing) return;
      event.preventDefault();
      const [top, left] = [table.getRows().indexOf(editing.getRow()), COLUMNS.indexOf(editing.getField())];
      const changed = shown();
      text.split(/\r?\n/).forEach((line, down) => {
        const cells = line.split("\t").map((cell, right) => [COLUMNS[left + right], cell]);
        changed[top + down] = filled({ ...changed[top + down], ...Object.fromEntries(cells) });
      });
      editing.cancelEdit();
      latest.current.onChange(changed);
    }

    /** Tabulator would keep Tab for itself, also at the grid's two ends. @param {KeyboardEvent} event */
    function leave(event) {
      const cells = table.getRows().flatMap((row) => row.getCells().slice(1));
      if (event.key !== "Tab" || editing !== cells.at(event.shiftKey ? 0 : -1)) return;
      event.stopPropagation();
      element.current[event.shiftKey ? "previousElementSibling" : "nextElementSibling"].focus();
    }
    element.current.addEventListener("paste", paste);
    element.current.addEventListener("keydown", leave, { capture: true });
    return () => table.destroy();
  }, []);

  useEffect(() => {
    if (grid.current && JSON.stringify(shown()) !== JSON.stringify(rows.map(filled)))
      grid.current.replaceData(rows.map(filled));
  }, [rows]);

  const addRow = () => onChange([...rows, filled({ file: rows.at(-1)?.file ?? files[0] })]);
  return html`
    <div>
      <span tabIndex="-1" />
      <div ref=${element} className="design-grid" />
      <p className="help" tabIndex="-1">
        Click a cell to type, and Tab to go on. Cells copied from a spreadsheet can be pasted.
        The first condition is the reference. Leave fraction, pair and channel empty if you have none.
        <button className="quiet" onClick=${addRow}>+ Add a row</button>
        ${
          rows.length > files.length &&
          html`<button className="quiet"
            onClick=${() => onChange(rows.slice(0, -1))}>Remove the last row</button>`
        }
      </p>
    </div>`;
}
