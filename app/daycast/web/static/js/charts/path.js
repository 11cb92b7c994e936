// A target's estimate from day to day, and under it the news that moved it.

import { DAY, longDay, periodEnd, periodName, periodStart, shortDay, toSeconds } from "../days.js";
import { amount, groupBy, number, signed, sum } from "../format.js";
import { asTable } from "../parts/blocks.js";
import { interval, inWords, kindName } from "../parts/common.js";
import { table } from "../parts/table.js";
import { bracket, diamonds, stackedBars, stackedExtent } from "./layers.js";
import { readout } from "./legend.js";
import { plot } from "./plot.js";

/** The time axis of a target's path, which runs at least to the target's end, and the layer that marks the target. */
export function targetFrame(target, firstDay, lastDay) {
  const [start, end] = [toSeconds(periodStart(target)), toSeconds(periodEnd(target)) + DAY];
  return {
    range: [toSeconds(firstDay) - DAY, Math.max(end, toSeconds(lastDay)) + 3 * DAY],
    marks: (label = periodName(target)) => bracket(start, end, label),
  };
}

/** `published` is the news row of the target's first release, if there has been one; `outside` another's nowcast. */
export function pathChart(path, published, outside) {
  const [first, last] = [path[0], path.at(-1)];
  const { range, marks } = targetFrame(last.target, first.as_of, last.as_of);
  const column = (name) => path.map((row) => row[name]);
  const x = column("as_of").map(toSeconds);
  const theirs = outside && path.map(({ as_of: day }) => (day > published?.as_of ? null : outside.on(day)));
  return plot({
    id: "path",
    keys: [
      ["Estimate", "--accent", "line"],
      ["90% interval", "--band"],
      outside && [outside.label, "--down", "line"],
      published && [`First release, ${amount(published.actual, last.unit)}`, "--ink", "diamond"],
    ],
    x,
    range,
    lines: [
      ...(outside ? [{ values: theirs, colour: "--down", width: 1.5, stepped: true, tipped: true }] : []),
      { values: column("mean"), colour: "--accent", stepped: true, tipped: true },
    ],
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
        theirs?.[i] != null && [outside.label, amount(theirs[i], last.unit)],
      ),
    summary:
      `The estimate of ${periodName(last.target)} went from ${amount(first.mean, last.unit)} on ` +
      `${longDay(first.as_of)} to ${inWords(last)}, on ${longDay(last.as_of)}.`,
  });
}

export function pathTable(path, totals, outside) {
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
        outside && { head: outside.label, figure: true, cell: (row) => number(outside.on(row.as_of)) },
        { head: "News", cell: news },
      ],
      path.toReversed(),
      { first: 14 },
    ),
  );
}

/** One stack for each category that has a colour, one for the rest, and one for the model's own changes. */
function stacksOf(totals, days, colours) {
  const colourOf = ({ group }) => (kindName(group) ? "--c-model" : (colours.get(group) ?? "--c-other"));
  const rank = ({ colour }) => ["--c-other", "--c-model"].indexOf(colour);
  const moving = totals.filter((row) => row.impact);
  return [...groupBy(moving, colourOf)]
    .map(([colour, rows]) => {
      const values = days.map(() => 0);
      for (const row of rows) values[days.indexOf(row.as_of)] += row.impact;
      const names = new Set(rows.map(({ group }) => kindName(group) ?? (colours.has(group) ? group : "Other")));
      return { label: [...names].join(", "), colour, values };
    })
    .sort((a, b) => rank(a) - rank(b) || a.label.localeCompare(b.label));
}

export function newsChart(path, totals, colours) {
  const last = path.at(-1);
  const { range, marks } = targetFrame(last.target, path[0].as_of, last.as_of);
  const byDay = groupBy(totals, (row) => row.as_of);
  const days = [...byDay.keys()];
  const stacks = stacksOf(totals, days, colours);
  const x = days.map(toSeconds);
  const net = (day) => sum(byDay.get(day).map((row) => row.impact));
  const largest = days.reduce((a, b) => (Math.abs(net(b)) > Math.abs(net(a)) ? b : a));
  return plot({
    id: "bars",
    keys: stacks.map(({ label, colour }) => [label, colour]),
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
  });
}
