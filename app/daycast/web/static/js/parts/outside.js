// Someone else's nowcast: an imported series in which each update is a release for the target period.

import { list, url } from "../api.js";
import { isYear } from "../context.js";
import { periodName } from "../days.js";
import { h } from "../dom.js";
import { chooser } from "./blocks.js";

/** A nowcast has its first value for a period before that period ends, and no model reads it. */
const offered = ({ model, series, route }) =>
  [...series.values()].filter(
    (own) =>
      own.frequency === model.target_frequency && (own.id === route.outside || (!own.in_use && own.lag_days < 0)),
  );

export function outsideChooser(context) {
  const options = offered(context).map(({ id }) => [id, context.titleOf(id)]);
  return (
    options.length > 0 && chooser("Beside", "outside", [["", "No other nowcast"], ...options], context.route.outside)
  );
}

/**
 * The chosen nowcast as {label, on(day)}, or else a `note` on why it is not drawn. Nothing says what measure it is
 * in, so it is taken to be in the model's own and is drawn in no other.
 */
export async function outsideNowcast(context) {
  const { model, route, estimate, measure, day } = context;
  if (!route.outside) return {};
  const label = context.titleOf(route.outside);
  const left = (why) => ({ note: h("p.footnote", { id: "outside-note" }, `${label} is not drawn: ${why}.`) });
  if (!offered(context).some(({ id }) => id === route.outside))
    return left(`there is no ${model.target_frequency} series of that name`);
  if (estimate.unit !== model.unit && (measure || isYear(estimate.target)))
    return left(`it is taken to be in the model’s own measure (${model.unit})`);
  const updates = await list(url("series", route.outside, "revisions", { period: estimate.target, as_of: day }));
  if (!updates.length) return left(`it had no value for ${periodName(estimate.target)} by this day`);
  return { line: { label, on: (then) => updates.findLast((row) => row.released_on <= then)?.value ?? null } };
}
