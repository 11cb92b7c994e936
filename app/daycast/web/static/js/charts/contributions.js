// A target's contributions by component on a run of days, as stacked bars under the estimate that they add up to.

import { DAY, dayAndMonth, longDay, periodName, toSeconds } from "../days.js";
import { amount, groupBy, signed, sum } from "../format.js";
import { diamonds, stackedBars, stackedExtent } from "./layers.js";
import { readout } from "./legend.js";
import { plot } from "./plot.js";

/** `every` is the number of days from one bar to the next. */
export function contributionsChart(rows, colours, every, size) {
  const { target, unit } = rows.at(-1);
  const byDay = groupBy(rows, (row) => row.as_of);
  const days = [...byDay.keys()];
  const stacks = [...groupBy(rows, (row) => row.component)].map(([component, own]) => {
    const sizes = new Map(own.map((row) => [row.as_of, row.contribution]));
    return { label: own.at(-1).title, colour: colours.get(component), values: days.map((day) => sizes.get(day) ?? 0) };
  });
  const totals = days.map((day) => sum(byDay.get(day).map((row) => row.contribution)));
  const [x, step] = [days.map(toSeconds), every * DAY];
  const daily = every === 1; // and so too many for gaps, marks and names of their own
  return plot({
    id: "contributions",
    keys: [...stacks.map(({ label, colour }) => [label, colour]), ["Estimate", "--ink", daily ? "line" : "diamond"]],
    size,
    x,
    names: !daily && days.map((day) => dayAndMonth(day).replace(/\s/, "\n")),
    range: [x[0] - 0.6 * step, x.at(-1) + 0.6 * step],
    lines: [{ values: totals, colour: "--ink", width: daily ? 2 : 1.25, stepped: daily }],
    include: stackedExtent(stacks),
    under: [stackedBars(x, stacks, (daily ? 1.4 : 0.9) * step, 56)],
    over: daily ? [] : [diamonds(x.map((at, i) => [at, totals[i]]))],
    read: (i) =>
      readout(
        longDay(days[i]),
        ...stacks.map(({ label, values, colour }) => [label, signed(values[i]), colour]),
        ["Estimate", amount(totals[i], unit)],
      ),
    summary:
      `Contributions to ${periodName(target)} from ${longDay(days[0])}. On ${longDay(days.at(-1))} they were: ` +
      `${stacks.map(({ label, values }) => `${label} ${signed(values.at(-1))}`).join(", ")}.`,
  });
}
