// News in plain sentences.

import { periodName } from "../days.js";
import { basis, count, groupBy, isChange, isPercent, number, reading, sum } from "../format.js";
import { seriesLink } from "./common.js";

const VISIBLE = 0.005; // anything smaller prints as 0.00

const verb = (impact) => (impact > 0 ? "added" : "took off");
const size = (impact) => number(Math.abs(impact));
const effect = (impact) =>
  Math.abs(impact) < VISIBLE ? "made almost no difference" : `${verb(impact)} ${size(impact)}`;

function sentence(context, { rows, impact }, before) {
  const [row] = rows;
  if (row.kind === "revision" && row.series === before?.rows[0].series)
    return `Revisions to earlier periods ${effect(impact)}.`;
  if (row.kind === "reestimation") return `Refitting the model’s parameters ${effect(impact)}.`;
  if (!row.series) return `Solving the model again around the new data ${effect(impact)}.`;
  const name = seriesLink(context, row.series, rows.length === 1 ? row.period : null);
  if (rows.length > 1) {
    return [
      row.kind === "release" ? `${count(rows.length, "new value")} of ` : "Revisions to ",
      name,
      ` ${effect(impact)}.`,
    ];
  }
  const [actual, expected] = [row.actual, row.expected].map((value) => reading(value, row.unit, row.actual));
  const [period, over] = [periodName(row.period, true), basis(row.unit) ? ` ${basis(row.unit)}` : ""];
  const which = `, which ${effect(impact)}.`;
  if (row.actual == null) return ["The ", period, " figure of ", name, " was withdrawn", which];
  if (row.kind === "revision")
    return ["The ", period, " figure of ", name, ` was revised from ${expected} to ${actual}${over}`, which];
  const week = context.series.get(row.series)?.frequency === "weekly" ? "the week to " : "";
  const against = row.expected == null ? "" : ` against an expected ${expected}`;
  return [
    name,
    ` for ${week}${period} ${isChange(row.unit) ? "changed by" : "came in at"} ${actual}${over}${against}`,
    which,
  ];
}

/** The cause that did most to move the estimate the way it went, the largest other one, and the rest together. */
export function explain(context, rows) {
  const total = sum(rows.map((row) => row.impact));
  const causes = [...groupBy(rows, (row) => `${row.kind} ${row.series}`).values()]
    .map((own) => ({ rows: own, impact: sum(own.map((row) => row.impact)) }))
    .sort((a, b) => Math.abs(b.impact) - Math.abs(a.impact));
  const first = (Math.abs(total) >= VISIBLE && causes.find((cause) => cause.impact * total > 0)) || causes[0];
  const second = causes.find((cause) => cause !== first && Math.abs(cause.impact) >= VISIBLE);
  const rest = total - first.impact - (second?.impact ?? 0);
  return [
    sentence(context, first),
    second && [" ", sentence(context, second, first)],
    Math.abs(rest) >= VISIBLE && ` Other news ${effect(rest)}.`,
  ];
}

/** "Up 0.12 percentage points" */
export function movement(change, unit) {
  if (Math.abs(change) < VISIBLE) return "Little changed";
  return `${change > 0 ? "Up" : "Down"} ${size(change)}${isPercent(unit) ? " percentage points" : ""}`;
}
