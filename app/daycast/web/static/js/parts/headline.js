// The figures at the top of the first screen: the estimate, the other targets, and the years' averages.

import { isYear, yearOn } from "../context.js";
import { dayAndMonth, periodEnd, periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, count } from "../format.js";
import { changed, to } from "../route.js";
import { interval, settled, shownTargets } from "./common.js";

export function figure({ model, estimate, measure, titleOf, nameOf }, published) {
  const { target, mean, unit } = estimate;
  return h(
    "div.estimate",
    h("h1", `${nameOf(model)}, ${periodName(target, true)}`),
    h(
      "p.big",
      { id: "estimate", class: amount(mean, unit).length > 7 ? "long" : null, "data-announce": true },
      amount(mean, unit),
    ),
    h("p.muted", model.nowcasts ? `${titleOf(model.nowcasts)}, ${unit}` : capital(unit)),
    h(
      "p",
      { id: "interval" },
      settled(estimate)
        ? published || measure || model.settings.measure || isYear(target)
          ? "As published"
          : "Known exactly"
        : ["90% interval ", h("strong", interval(estimate))],
    ),
    model.members.length > 0 &&
      h("a.pooled", { href: to("models") }, `A pool of ${count(model.members.length, "model")}`),
  );
}

/** Where a target stands. A period that has ended is due until it is published; an index is never published. */
function role({ model, latest, day, series }, { target }) {
  if (model.nowcasts && target < latest.focus) return "Published";
  if (periodEnd(target) >= day) return target === latest.estimates.at(-1).target ? "Next" : "Current";
  if (!model.nowcasts) return "Last";
  const own = series.get(model.nowcasts);
  if (own?.next_period !== target) return "Due";
  return own.overdue ? "Overdue" : `Due about ${dayAndMonth(own.likely_release)}`;
}

export function targets(context) {
  const link = (own, i) =>
    h(
      "a",
      { id: `target-${i}`, href: changed({ target: own.target }), "aria-current": own === context.estimate && "true" },
      h("span", periodName(own.target)),
      h("strong", amount(own.mean, own.unit)),
      h("small", role(context, own)),
      h("small", settled(own) ? "known" : interval(own)),
    );
  return h("nav.targets", { "aria-label": "Target periods" }, shownTargets(context).map(link));
}

export async function averages({ model, day, estimate, years }) {
  const found = await Promise.all(years.map((year) => yearOn(model, year, day)));
  const link = ({ target, mean, unit, ...own }) =>
    h(
      "a",
      { id: `year-${target}`, href: changed({ target }), "aria-current": target === estimate.target && "true" },
      h("span", target),
      h("strong", amount(mean, unit)),
      h("small", settled(own) ? "known" : interval(own)),
    );
  const label = "Annual average";
  return h("nav.years", { "aria-label": label }, h("span.muted", label), found.filter(Boolean).map(link));
}
