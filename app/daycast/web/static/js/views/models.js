// The models side by side.

import { get, list, url } from "../api.js";
import { PALETTE } from "../charts/colours.js";
import { readout } from "../charts/legend.js";
import { targetFrame } from "../charts/path.js";
import { pictures } from "../charts/picture.js";
import { plot } from "../charts/plot.js";
import { chosenOf, isYear, yearOn } from "../context.js";
import { earlier, longDay, periodName, shortDay, toSeconds } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, chance, groupBy, NONE, number } from "../format.js";
import { asTable, csv, section, title } from "../parts/blocks.js";
import { interval, settled, targetSwitch } from "../parts/common.js";
import { members } from "../parts/members.js";
import { badge, named, ranges, table } from "../parts/table.js";
import { to } from "../route.js";

const MOST_LINES = 8;

const hasMeasures = (model) => Boolean(model.nowcasts) && /^(percent|change)/.test(model.unit);
const measureOf = (context, model) => (hasMeasures(model) ? context.measure : null);

export default async function models(context) {
  const { status, asOf, estimate } = context;
  const rows = await Promise.all(
    status.models.map(async (model) => {
      if (!model.first_day || !model.advanced_through || model.first_day > (asOf ?? status.today)) return { model };
      const query = { as_of: asOf && earlier(asOf, model.advanced_through), measure: measureOf(context, model) };
      const latest = await get(url("models", model.id, "latest", query));
      const year =
        isYear(estimate?.target) && hasMeasures(model) && (await yearOn(model, estimate.target, latest.as_of));
      return { model, estimate: year || chosenOf(latest, estimate?.target) };
    }),
  );
  const idle = rows.filter((row) => !row.estimate).map((row) => row.model);
  const alike = status.models.filter(
    (model, i) =>
      estimate &&
      rows[i].estimate?.unit === estimate.unit &&
      ["target_frequency", "nowcasts"].every((key) => model[key] === context.model[key]),
  );
  return [
    title(
      "Models side by side",
      "Each model’s estimate with its 90% interval. The bars share a scale where the unit is the same.",
      estimate && targetSwitch(context),
    ),
    h(
      "section",
      rows.length > idle.length &&
        overview(
          context,
          rows.filter((row) => row.estimate),
        ),
      idle.length > 0 &&
        h(
          "p.footnote",
          "No estimates on this day: ",
          idle.map(({ id }, i) => [i > 0 && ", ", h("a", { href: to(undefined, { model: id }) }, id)]),
          ".",
        ),
    ),
    estimate && context.model.members.length > 0 && context.later(() => members(context)),
    alike.length > 1 && context.later(() => paths(context, alike)),
  ];
}

function overview(context, rows) {
  const lines = [...groupBy(rows, (row) => capital(row.estimate.unit))].flatMap(([group, own]) => {
    const range = ranges(own.map((row) => row.estimate));
    return [{ group }, ...own.map((row) => ({ ...row, range }))];
  });
  const of = (cell) => (row) => cell(row.estimate, row);
  const name = ({ model }) => [
    h("a", { href: to(undefined, { model: model.id }) }, model.title),
    model.simulated && [" ", badge("Simulated", "warn")],
  ];
  const newest = context.asOf ?? context.status.today;
  return table(
    "Models",
    [
      {
        head: "Model",
        cell: (row) =>
          named(
            name(row),
            row.model.id,
            h(
              "span",
              { class: row.estimate.as_of < newest ? "flagged" : null },
              `as of ${shortDay(row.estimate.as_of)}`,
            ),
          ),
      },
      { head: "Target", figure: true, cell: of((own) => periodName(own.target)) },
      {
        head: "Estimate",
        figure: true,
        cell: of((own) => [h("strong", amount(own.mean, own.unit)), h("small.detail.narrow", interval(own))]),
      },
      { head: "90% interval", figure: true, wide: true, cell: of((own) => (settled(own) ? NONE : interval(own))) },
      {
        head: h("span.unseen", "The interval drawn"),
        wide: true,
        graphic: true,
        cell: of((own, row) => row.range(own)),
      },
      {
        head: "Chance below zero",
        figure: true,
        wide: true,
        cell: of((own) => (settled(own) ? NONE : chance(own.probability_negative))),
      },
    ],
    lines,
    { heading: (row) => row.group, current: (row) => row.model.id === context.model.id, first: 60 },
  );
}

async function paths(context, alike) {
  const { target, unit } = context.estimate;
  const chosen = alike
    .toSorted((a, b) => (b.id === context.model.id) - (a.id === context.model.id))
    .slice(0, MOST_LINES);
  const fetched = await Promise.all(
    chosen.map(async (model) => {
      const measure = measureOf(context, model);
      const address = url("models", model.id, "estimates", { target, to: context.asOf, measure });
      return { model, address, means: new Map((await list(address)).map((row) => [row.as_of, row.mean])) };
    }),
  );
  const lines = fetched.filter((line) => line.means.size).map((line, i) => ({ ...line, colour: PALETTE[i] }));
  const days = [...new Set(lines.flatMap((line) => [...line.means.keys()]))].sort();
  const { range, marks } = targetFrame(target, days[0], days.at(-1));
  const ends = lines.map(
    ({ model, means }) => `${context.nameOf(model)} ends at ${amount([...means.values()].at(-1), unit)}`,
  );
  return section(
    {
      heading: `${periodName(target)}, day by day`,
      note:
        `${capital(unit)}. The chosen model and those with the same ${context.model.nowcasts ? "target" : "unit"}` +
        (alike.length > chosen.length ? `: the first ${chosen.length} of ${alike.length}.` : "."),
      tools: h(
        "span.downloads",
        lines.map(({ model, address }) => csv(address, `${model.id}-${target}-path`, `${model.id} CSV`)),
        pictures(context, "paths", {
          title: `${periodName(target)}, day by day`,
          note: `${capital(unit)}.`,
          name: `models-${target}`,
          simulated: lines.some(({ model }) => model.simulated),
        }),
      ),
    },
    plot({
      id: "paths",
      keys: lines.map(({ model, colour }) => [context.nameOf(model), colour, "line"]),
      x: days.map(toSeconds),
      range,
      lines: lines.map(({ means, colour }) => ({
        values: days.map((day) => means.get(day) ?? null),
        colour,
        stepped: true,
        tipped: true,
      })),
      headroom: 20,
      under: [marks()],
      read: (i) =>
        readout(
          longDay(days[i]),
          ...lines.map(({ model, means, colour }) => [model.id, amount(means.get(days[i]), unit), colour]),
        ),
      summary: `The models’ estimates of ${periodName(target)} from ${longDay(days[0])}. ${ends.join("; ")}.`,
    }),
    asTable("paths-table", () =>
      table(
        "The models’ estimates on each day",
        [
          { head: "Day", cell: shortDay },
          ...lines.map(({ model, means }) => ({ head: model.id, figure: true, cell: (day) => number(means.get(day)) })),
        ],
        days.toReversed(),
        { first: 14 },
      ),
    ),
  );
}
