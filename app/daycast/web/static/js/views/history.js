// A model's smoothed index, shaded from each peak to the next trough.

import { whole } from "../api.js";
import { shading } from "../charts/layers.js";
import { readout } from "../charts/legend.js";
import { pictures } from "../charts/picture.js";
import { plot } from "../charts/plot.js";
import { addDays, daysBetween, isDay, longDay, periodName, shortDay, toDay, toSeconds } from "../days.js";
import { h } from "../dom.js";
import { capital, count, digitsFor, NONE, number } from "../format.js";
import { asTable, chooser, csv, empty, failure, section, switches, title } from "../parts/blocks.js";
import { interval } from "../parts/common.js";
import { table } from "../parts/table.js";
import { changed, go } from "../route.js";

const YEARS = [2, 10];
const TAIL = 0.02; // the share of points at either end that "Without extremes" may cut off

const spelt = (component) => capital(component.replaceAll("_", " "));

export default async function history(context) {
  const { model, route, day, modelUrl } = context;
  const component = Object.hasOwn(model.components, route.component)
    ? route.component
    : Object.keys(model.components)[0];
  if (!component) return [title("Index"), empty("This model offers no index.")];
  // An index with a mean of zero turns at every slowdown, so recessions are dated on the target's own, if it has one.
  const dated = [route.shade, model.nowcasts, component].find((id) => Object.hasOwn(model.components, id));
  const options = Object.keys(model.components).map((id) => [
    id,
    context.series.has(id) ? context.titleOf(id) : spelt(id),
  ]);
  const datedName = dated === component ? "this index" : `the model’s index “${new Map(options).get(dated)}”`;
  const years = YEARS.find((own) => String(own) === route.years);
  const span = years
    ? { from: addDays(day, -Math.round(365.25 * years)) }
    : isDay(route.from) && isDay(route.to)
      ? { from: route.from, to: route.to }
      : {};
  const [indexUrl, turnsUrl] = [
    modelUrl("index", { component, as_of: day, ...span }),
    modelUrl("turning-points", { component: dated, as_of: day }),
  ];
  const [index, turns] = await Promise.all([whole(indexUrl), whole(turnsUrl).catch((error) => ({ error, items: [] }))]);
  const phases = downturns(turns.items);
  const name = `${model.id}-${component}-${day}`;
  const about = {
    name,
    title: `${context.nameOf(model)}: ${model.components[component]}`,
    note: `${capital(index.unit)}.`,
  };
  const reset = { from: null, to: null };

  return [
    title(
      "The index",
      `${context.nameOf(model)}, smoothed with all that was known on ${longDay(day)}.`,
      options.length > 1 && chooser("Show", "component", options, component),
    ),
    section(
      {
        heading: capital(model.components[component]),
        note: [`${capital(index.unit)}.`, h("span.wide", " Drag across the chart to zoom.")],
        tools: [
          switches("Span", [
            ...YEARS.map((own) => [`${own} years`, { ...reset, years: own }, own === years]),
            ["All", { ...reset, years: null }, !span.from],
          ]),
          switches("Scale", [
            ["Full scale", { scale: null }, route.scale !== "trimmed"],
            ["Without extremes", { scale: "trimmed" }, route.scale === "trimmed"],
          ]),
          h("span.downloads", csv(indexUrl, name), index.items.length > 0 && pictures(context, "index", about)),
        ],
      },
      index.items.length
        ? chart(index, phases, route.scale === "trimmed")
        : empty("The index has no values in this span."),
    ),
    section(
      {
        heading: "Turning points",
        note:
          `Dated by the Bry-Boschan rules from the monthly averages of ` +
          `${datedName}${turns.cumulated ? ", summed into a level" : ""}. They shade the chart, ` +
          `and are not an official recession chronology.`,
        tools: [
          options.length > 1 && chooser("Dated on", "shade", options, dated),
          csv(turnsUrl, `${model.id}-${dated}-turning-points`),
        ],
      },
      turns.error
        ? failure(turns.error)
        : phases.length
          ? h("div.compact", phaseTable(phases))
          : empty("The rules find no peak in this index."),
    ),
  ];
}

/** Each peak with the trough that follows it, if one has been dated. */
const downturns = (turns) =>
  turns.flatMap((turn, i) => (turn.kind === "peak" ? [{ peak: turn, trough: turns[i + 1] }] : []));

function chart({ items, as_of: day, unit }, phases, trimmed) {
  const [x, mean] = [items.map((row) => toSeconds(row.date)), items.map((row) => row.mean)];
  const sorted = Float64Array.from(mean).sort();
  const [low, high] = [TAIL, 1 - TAIL].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const digits = Math.max(high - low >= 1000 ? 0 : 2, Math.min(6, digitsFor(high - low, 3)));
  const known = items.findLastIndex((row) => row.date <= day);
  const forecast = known < items.length - 1;
  const spans = phases.map(({ peak, trough }) => [toSeconds(peak.date), toSeconds(trough?.date ?? day)]);
  const width = items.length > 4000 ? 1.25 : 1.75;
  const last = items[Math.max(known, 0)];
  return [
    plot({
      id: "index",
      keys: [
        ["Index", "--accent", "line"],
        forecast && ["Forecast", "--accent", "dashed"],
        ["90% interval", "--band"],
        spans.length > 0 && ["Downturn, peak to trough (Bry-Boschan)", "--shade"],
      ],
      size: "tall",
      x,
      lines: [
        { values: mean.map((value, i) => (i <= known ? value : null)), colour: "--accent", width },
        { values: mean.map((value, i) => (i >= known ? value : null)), colour: "--accent", width, dash: [4, 3] },
      ],
      band: { lower: items.map((row) => row.lower), upper: items.map((row) => row.upper) },
      under: [shading(spans)],
      ...(trimmed && {
        only: true,
        include: [Math.max(sorted[0], low - 0.4 * (high - low)), Math.min(sorted.at(-1), high + 0.4 * (high - low))],
      }),
      onzoom: (from, to) => go(changed({ years: null, from: toDay(from), to: toDay(to) })),
      read: (i) =>
        readout(
          longDay(items[i].date),
          [i > known ? "Forecast" : "Index", number(mean[i], digits)],
          ["90% interval", interval(items[i], digits)],
        ),
      summary:
        `The index (${unit}) from ${longDay(items[0].date)} to ${longDay(items.at(-1).date)} lies between ` +
        `${number(sorted[0], digits)} ` +
        `and ${number(sorted.at(-1), digits)}. On ${longDay(last.date)} it stood at ${number(last.mean, digits)}.`,
    }),
    asTable("index-table", () =>
      table(
        "The index",
        [
          { head: "Day", cell: (row) => [shortDay(row.date), row.date > day && h("small", " forecast")] },
          { head: "Index", figure: true, cell: (row) => number(row.mean, digits) },
          { head: "90% interval", figure: true, cell: (row) => interval(row, digits) },
        ],
        items.toReversed(),
        { first: 14 },
      ),
    ),
  ];
}

const phaseTable = (phases) =>
  table(
    "Turning points",
    [
      { head: "Peak", cell: ({ peak }) => periodName(peak.period, true) },
      {
        head: "Trough",
        cell: ({ trough }) => (trough ? periodName(trough.period, true) : h("span.muted", "None dated yet")),
      },
      {
        head: "Length",
        figure: true,
        cell: ({ peak, trough }) =>
          trough ? count(Math.round(daysBetween(peak.date, trough.date) / 30.44), "month") : NONE,
      },
    ],
    phases.toReversed(),
    { first: 10 },
  );
