// The target's last published figures, and after them the estimates of the periods still to be published.

import { list } from "../api.js";
import { DAY, longDay, periodEnd, periodName, periodStart, shiftPeriod, toSeconds } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, isPercent } from "../format.js";
import { csv, empty, section } from "../parts/blocks.js";
import { interval } from "../parts/common.js";
import { table } from "../parts/table.js";
import { stackedBars, whiskers } from "./layers.js";
import { readout } from "./legend.js";
import { pictures } from "./picture.js";
import { plot } from "./plot.js";

const PUBLISHED = 5; // of quarters, that reaches the same one a year before
const ESTIMATED = 3;

/** Where each period is drawn, and the axis that takes them all in. */
export function periodAxis(periods) {
  const edges = periods.map((period) => [toSeconds(periodStart(period)), toSeconds(periodEnd(period)) + DAY]);
  return {
    edges,
    x: edges.map(([start, end]) => (start + end) / 2),
    names: periods.map((period) => periodName(period).replace("\u00a0", "\n")),
    range: [edges[0][0], edges.at(-1)[1]],
  };
}

export async function recentGrowth(context) {
  const { model, latest, day, modelUrl } = context;
  const address = modelUrl("published", { as_of: day, from: shiftPeriod(latest.focus, -PUBLISHED) });
  const published = await list(address);
  const estimates = latest.estimates.filter((own) => own.target > (published.at(-1)?.target ?? "")).slice(0, ESTIMATED);
  const rows = [...published, ...estimates.map((own) => ({ ...own, value: own.mean, estimated: true }))];
  const { unit } = latest.estimates[0];
  const heading = isPercent(unit) ? "Recent growth" : "Recent figures";
  if (!published.length) return section({ heading }, empty("No recent period has been published."));

  const { x, names, range, edges } = periodAxis(rows.map((row) => row.target));
  const stacks = [false, true].map((estimated) => ({
    colour: estimated ? "--c-estimate" : "--c-other",
    values: rows.map((row) => (Boolean(row.estimated) === estimated ? row.value : 0)),
  }));
  const note = `${capital(unit)}, as published by ${longDay(day)}.`;
  const name = `${model.id}-published-${day}`;
  const title = `${context.nameOf(model)}: published and estimated`;
  return section(
    {
      heading,
      note,
      tools: h("span.downloads", csv(address, name), pictures(context, "growth", { title, note, name })),
    },
    plot({
      id: "growth",
      keys: [
        ["Published", "--c-other"],
        ["Estimate, with its 90% interval", "--c-estimate"],
      ],
      x,
      names,
      range,
      headroom: 20,
      include: [0, ...rows.flatMap((row) => [row.value, row.lower, row.upper])],
      over: [
        stackedBars(x, stacks, 0.8 * (edges[0][1] - edges[0][0]), Infinity),
        whiskers(rows.flatMap((row, i) => (row.estimated ? [[x[i], row.lower, row.upper]] : []))),
      ],
      read: (i) =>
        readout(
          periodName(rows[i].target),
          [rows[i].estimated ? "Estimate" : "Published", amount(rows[i].value, unit)],
          rows[i].estimated && ["90% interval", interval(rows[i])],
        ),
      summary: `${rows.map((row) => `${periodName(row.target)} ${amount(row.value, unit)}`).join(", ")}.`,
    }),
    table(
      "Published and estimated",
      [
        { head: "Period", cell: (row) => periodName(row.target) },
        { head: "Published", figure: true, cell: (row) => !row.estimated && amount(row.value, unit) },
        { head: "Estimate", figure: true, cell: (row) => row.estimated && amount(row.value, unit) },
      ],
      rows.toReversed(),
      { current: (row) => row.target === context.estimate.target },
    ),
  );
}
