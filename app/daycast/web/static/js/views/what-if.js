// What a supposed release would do. The answer is the API's, and nothing is stored.

import { list, post, url } from "../api.js";
import { longDay, periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, chance, number, publishedDigits, signed } from "../format.js";
import { empty, failure, section, title } from "../parts/blocks.js";
import { movement } from "../parts/causes.js";
import { interval, targetSwitch } from "../parts/common.js";
import { NEWS_NOTE, newsTable } from "../parts/news-table.js";
import { parse, rowsOf, scenarioForm } from "../parts/scenario-form.js";

let outlook = null;
let form = null; // it outlasts a live update, so that nothing typed is lost

export default async function whatIf(context) {
  const { model, route, day, estimate, measure } = context;
  const rows = rowsOf(route);
  const ready = rows.length > 0 && rows.every((row) => row.text);
  const [coming, answer] = await Promise.all([
    list(url("calendar", { model: model.id, target: estimate.target, as_of: day, measure })),
    ready ? ask(context, rows).catch(failure) : empty("Enter a value to see what the estimate would become."),
  ]);
  outlook = { context, coming };
  if (route.refresh && form?.element.isConnected) form.update();
  else form = scenarioForm(rows, () => outlook);

  return () => [
    title(
      "What if…",
      `Suppose that a figure came out on ${longDay(day)}. The answer is what really releasing it would give, ` +
        `and nothing is stored.`,
      targetSwitch(context),
    ),
    h(
      "div.columns.form-first",
      section({ heading: "Suppose" }, form.element),
      section({ heading: `The estimate of ${periodName(estimate.target, true)}` }, answer),
    ),
  ];
}

async function ask(context, rows) {
  const bad = rows.find((row) => isNaN(parse(row.text)));
  if (bad) throw new Error(`“${bad.text}” is not a number.`);
  const values = rows.map((row) => ({ series: row.series, period: row.period || null, [row.way]: parse(row.text) }));
  const scenario = await post(context.modelUrl("scenario"), {
    target: context.estimate.target,
    as_of: context.day,
    values,
  });
  const { estimate, baseline, change, overlap, news } = scenario;

  const side = (name, label, own) =>
    h(
      `div.${name}`,
      h("p.muted", label),
      h("p.big", { id: name }, amount(own.mean, own.unit)),
      h("small.detail", `90% interval ${interval(own)}`),
      h("small.detail", `Chance below zero ${chance(own.probability_negative)}`),
    );
  const clauses = values.map((value, i) => {
    const given = value[rows[i].way];
    const digits = publishedDigits([given]);
    const text =
      rows[i].way === "value"
        ? number(given, digits)
        : `${signed(given, digits)}${rows[i].way === "change" ? "" : "%"}`;
    const units = rows[i].way !== "percent_change" && context.series.get(value.series)?.units;
    return (
      `${context.titleOf(value.series)}${value.period ? ` for ${periodName(value.period, true)}` : ""} at ` +
      `${text}${units ? ` (${units})` : ""}`
    );
  });
  const moved = movement(change, estimate.unit).toLowerCase();
  return [
    h(
      "p.sentence",
      { id: "answer", "data-announce": true },
      `With ${new Intl.ListFormat("en-GB").format(clauses)}, ` +
        `the estimate becomes ${amount(estimate.mean, estimate.unit)}, ${moved}.`,
    ),
    h("div.shift", side("before", "As it stands", baseline), side("after", "In this scenario", estimate)),
    news.length > 0 && newsTable(context, news, { days: false }),
    Math.abs(overlap) >= 0.0005 &&
      h(
        "p.footnote",
        `A further ${signed(overlap, 3)} shows in the impacts of that day’s real releases, ` +
          `which are weighed together with these.`,
      ),
    news.length > 0 && h("p.footnote", NEWS_NOTE),
  ];
}
