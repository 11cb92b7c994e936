// How the stored estimates fared against first releases.

import { whole } from "../api.js";
import { diamonds } from "../charts/layers.js";
import { legend, readout } from "../charts/legend.js";
import { plot } from "../charts/plot.js";
import { DAY, periodEnd, periodName, periodStart, shortDay, toSeconds } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, count, NONE, number, points, signed } from "../format.js";
import { chooser, csv, empty, section, title } from "../parts/blocks.js";
import { measureSwitch } from "../parts/common.js";
import { change, table } from "../parts/table.js";
import { to } from "../route.js";

const FEW = 12;

const ahead = (days) => (days === 1 ? "The day before" : `${days} days before`);

export default async function trackRecord(context) {
  const { model, route, day, modelUrl } = context;
  if (!model.nowcasts)
    return [
      title("Track record"),
      empty("This model is an index. It estimates no published series, so there is nothing to score it against."),
    ];
  const address = modelUrl("track-record", { as_of: context.asOf });
  const { items, summary, unit, series, notes } = await whole(address);
  const heading = title(
    "Track record",
    `The stored estimates, each made from the data of its own day, ` +
      `against the first releases of ${context.titleOf(series)}.`,
    measureSwitch(context, true),
  );
  if (!items.length)
    return [heading, empty(`No period that this model had estimated by ${shortDay(day)} has been published yet.`)];

  const chosen = summary.find((row) => String(row.horizon_days) === route.horizon) ?? summary[0];
  const rows = items.filter((row) => row.horizon_days === chosen.horizon_days);
  return [
    heading,
    notes.map((text) => h("p.footnote.hindsight", `${capital(text)}.`)),
    section(
      {
        heading: "Estimates and outcomes",
        note: `${capital(unit)}.`,
        tools: [
          chooser(
            "Estimate made",
            "horizon",
            summary.map((row) => [String(row.horizon_days), ahead(row.horizon_days)]),
            String(chosen.horizon_days),
          ),
          csv(address, `${model.id}-track-record`),
        ],
      },
      chart(rows, chosen, unit),
    ),
    h(
      "div.columns.even",
      section(
        { heading: "Errors by horizon" },
        scores(summary, chosen),
        h(
          "p.footnote",
          `In ${points(unit)}. RMSE is the root mean squared error, MAE the mean absolute error, and bias the ` +
            `mean of estimate less outcome. Coverage is the share of outcomes inside the 90% interval.`,
          summary[0].targets < FEW &&
            ` With only ${count(summary[0].targets, "period")} scored, these figures say little.`,
        ),
      ),
      section({ heading: "Period by period" }, outcomes(rows)),
    ),
  ];
}

function chart(rows, chosen, unit) {
  const edges = rows.map((row) => [toSeconds(periodStart(row.target)), toSeconds(periodEnd(row.target)) + DAY]);
  const x = edges.map(([start, end]) => (start + end) / 2);
  return [
    legend(
      [`Estimate, ${ahead(chosen.horizon_days).toLowerCase()}`, "--accent", "line"],
      ["First release", "--down", "diamond"],
    ),
    plot({
      id: "record",
      x,
      names: rows.map((row) => periodName(row.target)),
      range: [edges[0][0], edges.at(-1)[1]],
      lines: [{ values: rows.map((row) => row.mean), colour: "--accent", dots: true }],
      include: rows.map((row) => row.actual),
      over: [
        diamonds(
          rows.map((row, i) => [x[i], row.actual]),
          "--down",
        ),
      ],
      read: (i) =>
        readout(
          periodName(rows[i].target),
          ["Estimate", amount(rows[i].mean, unit)],
          ["First release", amount(rows[i].actual, unit)],
          ["Error", signed(rows[i].mean - rows[i].actual)],
        ),
      summary:
        `Estimates and first releases of ${count(rows.length, "period")}. ` +
        `The mean absolute error is ${number(chosen.mae)} ${points(unit)}.`,
    }),
  ];
}

const scores = (summary, chosen) =>
  table(
    "Errors by horizon",
    [
      { head: "Days ahead", cell: (row) => number(row.horizon_days, 0) },
      { head: "Periods", figure: true, cell: (row) => number(row.targets, 0) },
      { head: "RMSE", figure: true, cell: (row) => number(row.rmse) },
      { head: "MAE", figure: true, cell: (row) => number(row.mae) },
      { head: "Bias", figure: true, cell: (row) => signed(row.bias) },
      {
        head: "Coverage",
        figure: true,
        cell: (row) => (row.coverage == null ? NONE : `${number(100 * row.coverage, 0)}%`),
      },
    ],
    summary,
    { current: (row) => row === chosen },
  );

const outcomes = (rows) =>
  table(
    "Period by period",
    [
      {
        head: "Period",
        cell: (row) =>
          h("a", { href: to(undefined, { as_of: row.as_of, target: row.target }) }, periodName(row.target)),
      },
      { head: "Made on", wide: true, cell: (row) => shortDay(row.as_of) },
      { head: "Estimate", figure: true, cell: (row) => number(row.mean) },
      { head: "First release", figure: true, cell: (row) => number(row.actual) },
      { head: "Error", figure: true, cell: (row) => change(row.mean - row.actual) },
    ],
    rows.toReversed(),
    { first: 12 },
  );
