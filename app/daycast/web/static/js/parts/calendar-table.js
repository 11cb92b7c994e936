// Coming releases as a table.

import { dayAndMonth, daysBetween, longDay, periodName, shortDay } from "../days.js";
import { h } from "../dom.js";
import { basis, digitsFor, groupBy, NONE, number, reading, sensibleDigits } from "../format.js";
import { to } from "../route.js";
import { seriesLink } from "./common.js";
import { badge, lever, named, table } from "./table.js";

const NEAR_DAYS = 180; // further off, a day needs its year

const period = (row) => `${periodName(row.period)}${row.kind === "revision" ? ", revision" : ""}`;

/** How far a release typically moves the target; null if it will not be used, or will not come before the target. */
export const typicalImpact = (row) =>
  row.after_target || row.with_target || row.one_sigma_impact == null ? null : Math.abs(row.one_sigma_impact);

function sigma(row) {
  const impact = typicalImpact(row);
  if (row.with_target && row.expected != null) return h("span.muted", "same day");
  if (impact == null) return row.after_target && row.expected != null ? h("span.muted", "too late") : NONE;
  return impact < 0.005 ? "<0.01" : `±${number(impact)}`;
}

export function lateNote({ model, estimate, titleOf }, rows) {
  const any = (flag) => rows.some((row) => row[flag] && row.expected != null);
  const figure = `${titleOf(model.nowcasts)} for ${periodName(estimate.target, true)}`;
  return [
    any("after_target") && ` A release is too late if it is due after ${figure}.`,
    any("with_target") && ` “Same day” marks one that comes out with ${figure}, and so gives no warning of it.`,
  ];
}

const expectedReading = (row) => [
  reading(row.expected_reading, row.reading_unit),
  h("small.detail", basis(row.reading_unit)),
];

/** The decimals that suit an expected level: those it is published with, or more where the doubt is smaller. */
export const levelDigits = (row) =>
  Math.max(
    Math.min(sensibleDigits([row.previous]), digitsFor(row.standard_deviation, 3)),
    digitsFor(row.standard_deviation, 2),
  );

const rank = (row) => typicalImpact(row) ?? (row.expected == null ? -2 : -1);

/** By day, and within a day what matters most first. */
export const inOrder = (rows) => rows.toSorted((a, b) => a.likely_date.localeCompare(b.likely_date) || rank(b) - rank(a));

export function briefCalendar(context, rows) {
  const day = (row) =>
    (Math.abs(daysBetween(row.likely_date, context.day)) > NEAR_DAYS ? shortDay : dayAndMonth)(row.likely_date);
  const when = (row) => (row.overdue ? `overdue since ${day(row)}` : `${row.estimated ? "about " : ""}${day(row)}`);
  return table(
    "Coming releases",
    [
      { head: "Release", cell: (row) => named(seriesLink(context, row.series), period(row), when(row)) },
      { head: "Expected", figure: true, cell: expectedReading },
      { head: "Typical impact", figure: true, cell: sigma },
    ],
    rows,
  );
}

export function fullCalendar(context, rows) {
  const lines = [...groupBy(inOrder(rows), (row) => row.likely_date)].flatMap(([day, own]) => [{ day }, ...own]);
  const largest = Math.max(...rows.map((row) => typicalImpact(row) ?? 0));
  const level = (name) => (row) => (row[name] == null ? NONE : number(row[name], levelDigits(row)));
  const when = (row) =>
    row.overdue ? badge("Overdue", "warn") : row.estimated ? h("span.muted", "estimated") : "announced";
  const suppose = (row) =>
    row.expected != null &&
    h(
      "a.action",
      {
        href: to("what-if", { "series.1": row.series, "period.1": row.period }),
        "aria-label": `What if: ${context.titleOf(row.series)}`,
      },
      "What if…",
    );
  const columns = [
    {
      head: "Release",
      cell: (row) => [
        named(seriesLink(context, row.series), period(row), context.series.get(row.series)?.units),
        h("small.detail.narrow", row.overdue ? when(row) : row.estimated ? "Date estimated" : "Date announced"),
      ],
    },
    { head: "The date is", wide: true, cell: when },
    {
      head: "Previous",
      figure: true,
      wide: true,
      cell: (row) => number(row.previous, row.expected == null ? sensibleDigits([row.previous]) : levelDigits(row)),
    },
    {
      head: "Expected",
      figure: true,
      cell: (row) => [
        level("expected")(row),
        row.expected != null && h("small.detail.narrow", `± ${level("standard_deviation")(row)}`),
      ],
    },
    { head: "Standard deviation", figure: true, wide: true, cell: level("standard_deviation") },
    { head: "As the model reads it", figure: true, wide: true, cell: expectedReading },
    { head: "Typical impact", figure: true, cell: sigma },
    {
      head: h("span.unseen", "Size of the impact"),
      wide: true,
      cell: (row) => typicalImpact(row) != null && lever(typicalImpact(row), largest, true),
    },
    { head: h("span.unseen", "Scenario"), figure: true, wide: true, cell: suppose },
  ];
  return table("Coming releases", columns, lines, { heading: (row) => row.day && longDay(row.day), first: 80 });
}
