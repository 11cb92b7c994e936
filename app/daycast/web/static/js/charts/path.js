// A target's estimate from day to day, and under it the news that moved it.

import { DAY, longDay, periodEnd, periodName, periodStart, shortDay, toSeconds } from "../days.js";
import { amount, groupBy, number, signed, sum } from "../format.js";
import { asTable } from "../parts/blocks.js";
import { interval, inWords, kindName } from "../parts/common.js";
import { table } from "../parts/table.js";
import { bracket, diamonds, stackedBars, stackedExtent } from "./layers.js";
import { legend, PALETTE, readout } from "./legend.js";
import { plot } from "./plot.js";

/** The time axis of a target's path, which runs at least to the target's end, and the layer that marks the target. */
export function targetFrame(target, firstDay, lastDay) {
  const [start, end] = [toSeconds(periodStart(target)), toSeconds(periodEnd(target)) + DAY];
  return {
    range: [toSeconds(firstDay) - DAY, Math.max(end, toSeconds(lastDay)) + 3 * DAY],
    marks: (label = periodName(target)) => bracket(start, end, label),
  };
}

/** `published` is the news row of the target's first release, if there has been one. */
export function pathChart(path, published) {
  const [first, last] = [path[0], path.at(-1)];
  const { range, marks } = targetFrame(last.target, first.as_of, last.as_of);
  const column = (name) => path.map((row) => row[name]);
  const x = column("as_of").map(toSeconds);
  return [
    legend(
      ["Estimate", "--accent", "line"],
      ["90% interval", "--band"],
      published && [`First release, ${amount(published.actual, last.unit)}`, "--ink", "diamond"],
    ),
    plot({
      id: "path",
      x,
      range,
      lines: [{ values: column("mean"), colour: "--accent", stepped: true, tipped: true }],
      band: { lower: column("lower"), upper: column("upper"), stepped: true },
      include: [published?.actual],
      headroom: 20,
      under: [marks()],
      over: published ? [diamonds([[toSeconds(published.as_of), published.actual]])] : [],
      read: (i) =>
        readout(
          longDay(path[i].as_of),
          ["Estimate", amount(path[i].mean, last.unit)],
          ["90% interval", interval(path[i])],
        ),
      summary:
        `The estimate of ${periodName(last.target)} went from ${amount(first.mean, last.unit)} on ` +
        `${longDay(first.as_of)} to ${inWords(last)}, on ${longDay(last.as_of)}.`,
    }),
  ];
}

export function pathTable(path, totals) {
  const byDay = groupBy(totals, (row) => row.as_of);
  const news = (row) =>
    byDay
      .get(row.as_of)
      ?.map((own) => `${kindName(own.group) ?? own.group}\u00a0${signed(own.impact, 3)}`)
      .join(", ");
  return asTable("path-table", () =>
    table(
      "The estimate on each day",
      [
        { head: "Day", cell: (row) => shortDay(row.as_of) },
        { head: "Estimate", figure: true, cell: (row) => number(row.mean) },
        { head: "90% interval", figure: true, cell: (row) => interval(row) },
        { head: "News", cell: news },
      ],
      path.toReversed(),
      { first: 14 },
    ),
  );
}

/**
 * One stack for each of the largest groups, and one for the rest. A category keeps its colour from one target to the
 * next as far as the palette allows, by its place among `categories`.
 */
function stacksOf(totals, days, categories) {
  const weight = (rows) => sum(rows.map((row) => Math.abs(row.impact)));
  const groups = [...groupBy(totals, (row) => (kindName(row.group) ? "The model" : row.group))]
    .filter(([, rows]) => weight(rows) > 0)
    .sort((a, b) => weight(b[1]) - weight(a[1]));
  const free = new Set(PALETTE);
  const stacks = new Map();
  for (const [group, rows] of groups) {
    const ofModel = Boolean(kindName(rows[0].group));
    const wanted = PALETTE[categories.indexOf(group) % (PALETTE.length - 1)]; // the last, yellow, is the faintest
    const colour = ofModel
      ? "--c-model"
      : (group !== "Other" && (free.has(wanted) ? wanted : [...free][0])) || "--c-other";
    free.delete(colour);
    const label = ofModel
      ? [...new Set(rows.map((row) => kindName(row.group)))].join(", ")
      : colour === "--c-other"
        ? "Other"
        : group;
    if (!stacks.has(colour)) stacks.set(colour, { label, colour, values: days.map(() => 0) });
    for (const row of rows) stacks.get(colour).values[days.indexOf(row.as_of)] += row.impact;
  }
  const rank = ({ colour }) => ["--c-other", "--c-model"].indexOf(colour);
  return [...stacks.values()].sort((a, b) => rank(a) - rank(b) || a.label.localeCompare(b.label));
}

export function newsChart(path, totals, categories) {
  const last = path.at(-1);
  const { range, marks } = targetFrame(last.target, path[0].as_of, last.as_of);
  const byDay = groupBy(totals, (row) => row.as_of);
  const days = [...byDay.keys()];
  const stacks = stacksOf(totals, days, categories);
  const x = days.map(toSeconds);
  const net = (day) => sum(byDay.get(day).map((row) => row.impact));
  const largest = days.reduce((a, b) => (Math.abs(net(b)) > Math.abs(net(a)) ? b : a));
  return [
    legend(...stacks.map(({ label, colour }) => [label, colour])),
    plot({
      id: "bars",
      size: "short",
      x,
      range,
      include: stackedExtent(stacks),
      under: [marks(null)],
      over: [stackedBars(x, stacks, DAY)],
      read: (i) =>
        readout(
          longDay(days[i]),
          ...stacks.map(({ label, values, colour }) => values[i] && [label, signed(values[i], 3), colour]),
          ["Net", signed(net(days[i]), 3)],
        ),
      summary:
        `News by category on ${days.length} days. The largest move was ${signed(net(largest))}, ` +
        `on ${longDay(largest)}.`,
    }),
  ];
}
