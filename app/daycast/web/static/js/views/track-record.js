// How the stored estimates fared against first releases, beside a benchmark and with the excluded spans apart.

import { whole } from "../api.js";
import { periodAxis } from "../charts/growth.js";
import { diamonds, shading } from "../charts/layers.js";
import { readout } from "../charts/legend.js";
import { pictures } from "../charts/picture.js";
import { plot } from "../charts/plot.js";
import { periodName, shortDay } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, count, NONE, number, points, signed } from "../format.js";
import { chooser, csv, empty, section, title } from "../parts/blocks.js";
import { measureSwitch } from "../parts/common.js";
import { change, table } from "../parts/table.js";
import { to } from "../route.js";

const FEW = 12;
const BENCHMARK = "Ten-year mean";

const ahead = (days) => (days === 1 ? "The day before" : `${days} days before`);

export default async function trackRecord(context) {
  const { model, route, day, modelUrl } = context;
  if (!model.nowcasts)
    return [
      title("Track record"),
      empty("This model is an index. It estimates no published series, so there is nothing to score it against."),
    ];
  const address = modelUrl("track-record", { as_of: context.asOf });
  const { items, summary, samples, unit, series, notes } = await whole(address);
  const heading = title(
    "Track record",
    `The stored estimates, each made from the data of its own day, ` +
      `against the first releases of ${context.titleOf(series)}.`,
    measureSwitch(context, true),
  );
  if (!items.length)
    return [heading, empty(`No period that this model had estimated by ${shortDay(day)} has been published yet.`)];

  const horizons = summary.map((row) => row.horizon_days);
  const horizon = horizons.find((days) => String(days) === route.horizon) ?? horizons[0];
  const rows = items.filter((row) => row.horizon_days === horizon);
  const name = `${model.id}-track-record`;
  const about = { title: `${context.nameOf(model)}: estimates and outcomes`, note: `${capital(unit)}.`, name };
  const part = (excluded) => [samples, rows].map((own) => own.filter((row) => row.excluded === excluded));
  return [
    heading,
    notes.map((text) => h("p.footnote.hindsight", `${capital(text)}.`)),
    section(
      {
        heading: "Estimates and outcomes",
        note: about.note,
        tools: [
          chooser(
            "Estimate made",
            "horizon",
            horizons.map((days) => [String(days), ahead(days)]),
            String(horizon),
          ),
          h("span.downloads", csv(address, name), pictures(context, "record", about)),
        ],
      },
      chart(rows, horizon, unit),
    ),
    ordinary(...part(false), horizon, unit),
    apart(...part(true), horizon),
  ];
}

function ordinary(scored, rows, horizon, unit) {
  if (!scored.length) return null;
  return h(
    "div.columns.even",
    section(
      { heading: "Errors by horizon" },
      scores("Errors by horizon", scored, horizon),
      h(
        "p.footnote",
        `In ${points(unit)}. RMSE is the root mean squared error, MAE the mean absolute error, and bias the ` +
          `mean of estimate less outcome. Coverage is the share of outcomes inside the 90% interval. The benchmark ` +
          `is the RMSE of the ten-year mean, as it was known on each day: a useful model’s RMSE is lower.`,
        scored[0].targets < FEW && ` With only ${count(scored[0].targets, "period")} scored, these figures say little.`,
      ),
    ),
    section({ heading: "Period by period" }, outcomes("Period by period", rows)),
  );
}

function apart(scored, rows, horizon) {
  if (!scored.length) return null;
  return section(
    {
      heading: "Excluded spans",
      note: "The model’s settings leave these periods out of estimation. They are scored here, and in no table above.",
    },
    h("div.columns.even", scores("Errors in excluded spans", scored, horizon), outcomes("Excluded periods", rows)),
  );
}

/** An excluded period is shaded and not drawn, since 2020 would flatten every other year. Its readout has it. */
function chart(rows, horizon, unit) {
  const { x, names, range, edges } = periodAxis(rows.map((row) => row.target));
  const drawn = (row) => !row.excluded || rows.every((own) => own.excluded);
  const column = (name) => rows.map((row) => (drawn(row) ? row[name] : null));
  const actual = column("actual");
  return plot({
    id: "record",
    keys: [
      [`Estimate, ${ahead(horizon).toLowerCase()}`, "--accent", "line"],
      ["First release", "--down", "diamond"],
      rows.some((row) => row.benchmark != null) && [BENCHMARK, "--edge", "dashed"],
      rows.some((row) => row.excluded) && ["Excluded, and scored apart", "--shade"],
    ],
    x,
    names,
    range,
    lines: [
      { values: column("benchmark"), colour: "--edge", width: 1.5, dash: [4, 3] },
      { values: column("mean"), colour: "--accent", dots: true },
    ],
    include: actual,
    under: [shading(edges.filter((_, i) => rows[i].excluded))],
    over: [
      diamonds(
        actual.flatMap((value, i) => (value == null ? [] : [[x[i], value]])),
        "--down",
      ),
    ],
    read: (i) =>
      readout(
        periodName(rows[i].target) + (rows[i].excluded ? ", excluded" : ""),
        ["Estimate", amount(rows[i].mean, unit)],
        ["First release", amount(rows[i].actual, unit)],
        ["Error", signed(rows[i].mean - rows[i].actual)],
        [BENCHMARK, amount(rows[i].benchmark, unit)],
      ),
    summary: `Estimates and first releases of ${count(rows.length, "period")}. The tables below have their figures.`,
  });
}

const scores = (name, rows, horizon) =>
  table(
    name,
    [
      { head: "Days ahead", cell: (row) => number(row.horizon_days, 0) },
      { head: "Periods", figure: true, cell: (row) => number(row.targets, 0) },
      { head: "RMSE", figure: true, cell: (row) => number(row.rmse) },
      { head: "Benchmark", figure: true, cell: (row) => number(row.benchmark_rmse) },
      { head: "MAE", figure: true, wide: true, cell: (row) => number(row.mae) },
      { head: "Bias", figure: true, wide: true, cell: (row) => signed(row.bias) },
      {
        head: "Coverage",
        figure: true,
        cell: (row) => (row.coverage == null ? NONE : `${number(100 * row.coverage, 0)}%`),
      },
    ],
    rows,
    { current: (row) => row.horizon_days === horizon },
  );

const outcomes = (name, rows) =>
  rows.length
    ? table(
        name,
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
      )
    : empty("None of these periods was estimated so far ahead.");
