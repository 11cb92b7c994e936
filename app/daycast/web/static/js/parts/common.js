// Pieces that several views word alike.

import { isYear } from "../context.js";
import { addDays, periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, number } from "../format.js";
import { changed, go, to } from "../route.js";
import { switches, watchDay } from "./blocks.js";

const KINDS = { reestimation: "New parameters", linearisation: "Relinearisation" };

/** The name of a group of news that belongs to no series; undefined for any other group. */
export const kindName = (kind) => (Object.hasOwn(KINDS, kind) ? KINDS[kind] : undefined);

export const seriesLink = (context, id, period) =>
  h("a", { href: to("series", { series: id, period }) }, context.titleOf(id));

/** The periods that a release has values for. */
export const periodSpan = ({ first_period: first, last_period: last }) =>
  first && [...new Set([first, last])].map((period) => periodName(period)).join(" to ");

/** It has no name, so that no form can put it in an address. */
export const keyField = (id) =>
  h("input", { id, type: "password", required: true, pattern: "\\s*[ -~]+\\s*", autocomplete: "off" });

/** The day from which news are told. `shown` is the one in force. */
export function sinceField({ day }, shown) {
  const field = h("input", { id: "since", type: "date", value: shown, max: addDays(day, -1) });
  watchDay(field, (since) => go(changed({ since, days: null })));
  return h("div.field", h("label", { for: "since" }, "Since"), field);
}

/** The last, current and next target, after the first that is overdue and the one that is chosen. */
export const shownTargets = ({ latest, estimate }) =>
  latest.estimates.filter((own, i, all) => i >= all.length - 3 || own.target === latest.focus || own === estimate);

/** The ways to quote growth. A year's average is the same in all of them, so it has no switch. */
export function measureSwitch({ model, measure, estimate }, evenForAYear = false) {
  if (!model.measures.length || (isYear(estimate.target) && !evenForAYear)) return null;
  const period = model.target_frequency.replace(/ly$/, "");
  const names = { period: `On the ${period}`, annualised: "Annualised", year: "On the year" };
  const [usual] = model.measures;
  return switches(
    "Measure",
    Object.entries(names).map(([name, label]) => [
      label,
      { measure: name === usual ? null : name },
      name === (measure ?? usual),
    ]),
  );
}

/** `years` are those whose averages are offered. */
export function targetSwitch(context, years = context.years) {
  const { estimate } = context;
  const targets = [...shownTargets(context).map(({ target }) => target), ...years];
  return [
    switches(
      "Target",
      targets.map((target) => [periodName(target), { target }, target === estimate.target]),
    ),
    measureSwitch(context),
  ];
}

/** Whether an estimate has no doubt left in it, as when a model takes a published figure for the truth. */
export const settled = ({ lower, upper }) => upper - lower < 1e-4;

export const interval = ({ lower, upper }, digits = 2) => `${number(lower, digits)} to ${number(upper, digits)}`;

export const inWords = (estimate) =>
  `${amount(estimate.mean, estimate.unit)}, with a 90% interval of ${interval(estimate)}`;
