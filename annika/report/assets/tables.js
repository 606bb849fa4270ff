// Tables as the documents hold them, and as files for the user.

/**
 * Columns of equal length as a list of rows.
 * @type {(columns: Record<string, any[]>) => any[]}
 */
export const records = (columns) => {
  const names = Object.keys(columns);
  // Rows that are copies of one template share their layout, which keeps 50,000 of them quick to read.
  const template = Object.fromEntries(names.map((name) => [name, null]));
  return columns[names[0]].map((_, index) => {
    const row = { ...template };
    for (const name of names) row[name] = columns[name][index];
    return row;
  });
};

/** @type {<T, K>(items: T[], keyOf: (item: T) => K) => Map<K, T[]>} */
export const grouped = (items, keyOf) => {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
};

/** @type {(name: string, address: string) => void} */
export const download = (name, address) => {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
};

/** @type {(name: string, text: string, type: string) => void} */
export const saveText = (name, text, type) => {
  const address = URL.createObjectURL(new Blob([text], { type }));
  download(name, address);
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
};

/**
 * Text that a spreadsheet would take for a formula gets a leading ', as in annika's own tables.
 * @type {(value: unknown) => string}
 */
const csvCell = (value) => {
  if (typeof value !== "string") return `${value ?? ""}`;
  const text = /^'*\s*[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
};

/**
 * The byte order mark tells Excel that the file is UTF-8.
 * @type {(name: string, columns: string[], rows: Record<string, unknown>[]) => void}
 */
export const saveCsv = (name, columns, rows) => {
  const lines = [columns, ...rows.map((row) => columns.map((column) => csvCell(row[column])))];
  saveText(name, `\ufeff${lines.map((cells) => cells.join(",")).join("\n")}\n`, "text/csv");
};
