// News rows as a table, newest day first.

import { longDay, periodName } from "../days.js";
import { h } from "../dom.js";
import { basis, count, groupBy, NONE, reading, significant, sum } from "../format.js";
import { kindName, seriesLink } from "./common.js";
import { change, lever, named, table } from "./table.js";

const impactOf = (rows) => sum(rows.map((row) => row.impact));

/** Several revisions of one series as one row. */
function folded(rows) {
  return [...groupBy(rows, (row) => (row.kind === "revision" ? row.series : row)).values()].map((own) => {
    if (own.length === 1) return own[0];
    const periods = own.map((row) => row.period).sort();
    const span = `${count(own.length, "revision")}, ${periodName(periods[0])} to ${periodName(periods.at(-1))}`;
    return { series: own[0].series, impact: impactOf(own), span };
  });
}

function subject(context, row) {
  if (!row.series) return named(kindName(row.kind) ?? row.kind, row.note);
  const what = row.span ?? `${periodName(row.period)}${row.kind === "revision" ? ", revised" : ""}`;
  return named(seriesLink(context, row.series, row.period), what, row.actual != null && basis(row.unit), row.note);
}

/** With `days` false the rows are of one day, and it is not named. */
export function newsTable(context, rows, { fold = true, days = true, first } = {}) {
  const lines = [...groupBy(rows, (row) => row.as_of)]
    .reverse()
    .flatMap(([day, own]) => [
      ...(days ? [{ day, total: impactOf(own) }] : []),
      ...(fold ? folded(own) : own).sort((a, b) => Math.abs(b.impact) - Math.abs(a.impact)),
    ]);
  const largest = lines.reduce((most, row) => Math.max(most, Math.abs(row.impact ?? 0)), 0.05);
  const value = (name) => (row) => (row.span || !row.series ? "" : reading(row[name], row.unit, row.actual));
  const columns = [
    { head: "Release", cell: (row) => subject(context, row) },
    { head: "Actual", figure: true, cell: value("actual") },
    { head: "Expected", figure: true, cell: value("expected") },
    { head: "Weight", figure: true, cell: (row) => (row.weight == null ? "" : weight(row.weight)) },
    { head: "Impact", figure: true, cell: (row) => change(row.impact, 3) },
    {
      head: h("span.unseen", "Size of the impact"),
      wide: true,
      figure: true,
      cell: (row) => lever(row.impact, largest),
    },
  ];
  const heading = (row) => row.day && [longDay(row.day), change(row.total, 3)];
  return table("News", columns, lines, { heading, first });
}

const weight = (value) =>
  Math.abs(value) < 1e-12
    ? NONE
    : Math.abs(value) < 1e-4
      ? value.toExponential(1).replaceAll("-", "−")
      : significant(value, 2 + (Math.abs(value) >= 0.1));

export const NEWS_NOTE =
  "Impact is weight × (actual − expected). Values are as the model reads them: a growth rate, a change or a level, " +
  "after any deflating. For a revision, the expected value is the one it replaced.";
