// What the views are built from: panels, rows of figures and tables.

import { download } from "./api.js";
import { arrange, button, html, show, tag } from "./dom.js";
import { number } from "./format.js";
import { notify } from "./notice.js";

export const bar = (title, ...rest) => html("div", { class: "bar" }, html("h2", {}, title), ...rest);

/** Takes up the free room in a bar. */
export const hint = (text) => html("span", { class: "quiet hint" }, text);

export const panel = (id, ...children) => html("section", { id, class: "panel" }, ...children);

export const labelled = (label, input) => html("label", {}, `${label} `, input);

export const turbineLink = (name, open) => html("button", { class: "link", click: () => open(name) }, name);

export const problem = (what, error) => tag("warning problem", `${what}: ${error.message}`);

export function exportButton(path, name) {
  const element = button("Export CSV", async () => {
    element.disabled = true;
    await download(path(), name).catch((error) => notify(`Not exported: ${error.message}`, false));
    element.disabled = false;
  });
  return element;
}

export const figure = (value, unit, digits) => [
  number(value, digits),
  value !== null && html("small", {}, unit),
];

/** Each tile has a `title`, and `value` and `note` of what is shown. One with a `command` has a Set button. */
export function createTiles(row, tiles) {
  let latest;
  const built = tiles.map((tile) => {
    const name = tile.title.toLowerCase();
    const set = tile.command && button("Set", () => latest && tile.command(...latest), `Set ${name}`);
    const [value, note] = [html("p", { class: "value" }), html("p", { class: "note" })];
    const attributes = { id: `tile-${name.replaceAll(" ", "-")}`, class: tile.words ? "tile words" : "tile" };
    row.append(html("div", attributes, html("h2", {}, tile.title, set), value, note));
    return { tile, value, note };
  });

  return function showTiles(site, shown) {
    latest = [site, shown];
    for (const { tile, value, note } of built) {
      show(value, ...tile.value(shown));
      show(note, ...tile.note(shown, site));
      note.title = note.innerText;
    }
  };
}

/**
 * A table whose rows outlive a refresh, and with them the focus.
 *
 * A column is [title, cell, kind]: `cell(item)` gives its content, and `kind` is its class.
 */
export function createTable(id, columns, keyOf, whenEmpty) {
  const titles = columns.map(([title, , kind]) =>
    html("th", { scope: "col", class: kind }, ...[title].flat()),
  );
  const [body, empty] = [html("tbody"), html("p", { class: "empty", hidden: true }, whenEmpty)];
  const table = html("table", { id }, html("thead", {}, html("tr", {}, ...titles)), body);
  let rows = new Map();

  function showRows(items) {
    const createRow = () => html("tr", {}, ...columns.map(([, , kind]) => html("td", { class: kind })));
    rows = new Map(items.map((item) => [keyOf(item), rows.get(keyOf(item)) ?? createRow()]));
    for (const item of items) {
      const { cells } = rows.get(keyOf(item));
      columns.forEach(([, cell], at) => show(cells[at], ...[cell(item)].flat()));
    }
    arrange(body, [...rows.values()]);
    table.hidden = !items.length;
    empty.hidden = !table.hidden;
  }
  return { element: html("div", { class: "scroll" }, table, empty), show: showRows };
}

export const numberColumn = (title, unit, read, digits) => [
  [`${title} `, html("small", {}, unit)],
  (item) => number(read(item), digits),
  "number",
];
