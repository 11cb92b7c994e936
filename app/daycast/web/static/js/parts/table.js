// Tables, and the small graphics that stand in their cells.

import { fill, h } from "../dom.js";
import { count, signed } from "../format.js";

const MORE_AT_ONCE = 200;
const unfolded = new Map(); // rows asked for, by table and address, which a live update must not fold away

/**
 * A column is {head, cell(row), figure, wide}: a `figure` is set flush right, and a `wide` one is left out on a phone.
 * The first column names the row. `heading(row)` gives a row that spans the table, where it returns one.
 */
export function table(name, columns, rows, { first = 30, heading, current } = {}) {
  columns = columns.filter(Boolean);
  const kind = (column) =>
    [column.figure && "figure", column.wide && "wide", column.graphic && "graphic"].filter(Boolean);
  const line = (row) =>
    heading?.(row)
      ? h("tr.group", h("th", { colspan: columns.length, scope: "colgroup" }, heading(row)))
      : h(
          "tr",
          { class: current?.(row) ? "current" : null },
          columns.map((column, i) =>
            h([i ? "td" : "th", ...kind(column)].join("."), { scope: i ? null : "row" }, column.cell(row)),
          ),
        );

  const [body, foot, key] = [h("tbody"), h("p.more"), name + location.search];
  const show = (limit) => {
    body.append(...rows.slice(body.rows.length, limit).map(line));
    const left = rows.slice(limit).filter((row) => !heading?.(row)).length;
    foot.hidden = !left;
    fill(button, left > MORE_AT_ONCE ? `Show more (${count(left, "row")} left)` : `Show ${count(left, "more row")}`);
  };
  const more = () => show(unfolded.set(key, body.rows.length + MORE_AT_ONCE).get(key));
  const button = foot.appendChild(h("button.plain", { type: "button", onclick: more }));
  show(unfolded.get(key) ?? (rows.length <= first + 3 ? rows.length : heading?.(rows[first - 1]) ? first + 1 : first));

  const head = h(
    "tr",
    columns.map((column) => h(["th", ...kind(column)].join("."), { scope: "col" }, column.head)),
  );
  return h("div.table", h("table", { "aria-label": name }, h("thead", head), body), foot);
}

/** A name with a line of detail under it. */
export const named = (name, ...detail) => [
  name,
  h(
    "small.detail",
    detail
      .filter(Boolean)
      .flatMap((part) => [" · ", part])
      .slice(1),
  ),
];

export const direction = (text) => (text.startsWith("+") ? "up" : text.startsWith("−") ? "down" : "muted");

/** A signed figure in the colour of its direction. */
export function change(value, digits = 2) {
  const text = signed(value, digits);
  return h("span", { class: direction(text) }, text);
}

/** A bar from a centre line, full at `largest`. An `unsigned` one starts from the left. */
export const lever = (value, largest, unsigned = false) =>
  h("span.lever", {
    class: unsigned ? "unsigned" : value < 0 ? "down" : "up",
    style: { "--size": Math.abs(value) / largest || 0 },
  });

/** Draws each of these estimates' intervals on one scale that takes in zero. */
export function ranges(estimates) {
  const low = Math.min(0, ...estimates.map((estimate) => estimate.lower));
  const high = Math.max(0, ...estimates.map((estimate) => estimate.upper));
  const place = (value) => `${(100 * (value - low)) / (high - low || 1)}%`;
  return ({ lower, mean, upper }) => {
    const style = { "--lower": place(lower), "--mean": place(mean), "--upper": place(upper), "--zero": place(0) };
    return h("span.range", { style, "aria-hidden": "true" }, h("span.span"), h("span.zero"), h("span.mean"));
  };
}

export const badge = (text, tone) => h("span.badge", { class: tone }, text);
