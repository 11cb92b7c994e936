// What every view starts from: the service's status, the model, the day and the target that the address names.

import { get, list, Problem, url } from "./api.js";
import { earlier, isDay } from "./days.js";

const held = new Map(); // replies by address, so that going from view to view does not ask for them again

/** Drop what is held, since the server may have changed. */
export const forget = () => held.clear();

function once(read, address) {
  if (!held.has(address)) {
    const reply = read(address);
    held.set(address, reply);
    reply.catch(forget);
  }
  return held.get(address);
}

const IN_A_MEASURE = [
  ...["estimates", "news", "news/totals", "published", "track-record", "scenario"],
  ...["contributions", "contributions/news", "members", "brief"],
];

export const isYear = (target) => /^\d{4}$/.test(target);

export const sharesTitle = (status, model) =>
  status.models.some((own) => own.title === model.title && own.id !== model.id);

/** The target asked for, or else the first that is not yet published. */
export const chosenOf = ({ estimates, focus }, target) =>
  estimates.find((own) => own.target === target) ?? estimates.find((own) => own.target === focus);

/** The estimate of a calendar year's average on a stored day, if that year is in view. */
export const yearOn = async (model, target, day) =>
  (await once(list, url("models", model.id, "estimates", { target, from: day, to: day })))[0];

/** The years whose averages are offered: that of the first target not yet published, this one and the next. */
function yearsOf(model, latest) {
  if (!latest || !model.measures.length) return [];
  const now = Number(latest.as_of.slice(0, 4));
  return [...new Set([Math.min(Number(latest.focus.slice(0, 4)), now), now, now + 1])].map(String);
}

/** The default model. Until it has estimates, the one with the same target that reads the most of its series. */
async function opening([usual], begun) {
  const alike = begun.filter((own) => own.nowcasts === usual.nowcasts);
  if (alike.length < 2 || alike[0] === usual) return alike[0] ?? begun[0] ?? usual;
  const [wanted, ...details] = await Promise.all([usual, ...alike].map(({ id }) => once(get, url("models", id))));
  const shared = details.map((own) => own.series.filter((id) => wanted.series.includes(id)).length);
  return alike[shared.indexOf(Math.max(...shared))];
}

/**
 * asOf     the day asked for, or null for the present
 * day      the model's last stored day up to then; null if it has none
 * latest   its estimates on `day`, of which `estimate` is the one chosen
 * since    the day from which news are told, if one before `day` is asked for
 * measure  the one asked for, if the model has it; null for its default
 * years    the calendar years whose averages can be chosen as the target
 * series   every series by id, as it stood on `asOf`
 * fault    what is wrong with the address, if anything
 */
export async function load(route) {
  const status = await once(get, url("status"));
  const asOf = isDay(route.as_of) && route.as_of < status.today ? route.as_of : null;
  const named = status.models.find((model) => model.id === route.model);
  const begun = status.models.filter((model) => model.first_day && model.advanced_through);
  const inView = begun.filter((model) => model.first_day <= (asOf ?? status.today));
  const summary = named ?? (await opening(status.models, begun));
  const stored = inView.includes(summary);

  const detail = summary && once(get, url("models", summary.id));
  const measure = route.measure && (await detail)?.measures.includes(route.measure) ? route.measure : null;
  const query = stored && { as_of: asOf && earlier(asOf, summary.advanced_through), measure };
  const [series, model, latest] = await Promise.all([
    once(list, url("series", { as_of: asOf })),
    detail,
    stored ? once(get, url("models", summary.id, "latest", query)) : null,
  ]);
  const years = yearsOf(model, latest);
  const year = years.length && isYear(route.target) ? await yearOn(model, route.target, latest.as_of) : null;
  const estimate = latest && (year ?? chosenOf(latest, route.target));

  let fault = null;
  const noDay = [route.as_of, route.since].find((text) => text && !isDay(text));
  if (route.model && !named) fault = new Problem(404, `There is no model “${route.model}”.`);
  else if (noDay) fault = new Problem(422, `“${noDay}” is no day: write it as 2019-12-31.`);

  const byId = new Map(series.map((own) => [own.id, own]));
  return {
    route,
    status,
    asOf,
    model,
    day: latest?.as_of ?? null,
    latest,
    estimate,
    since: latest && route.since && route.since < latest.as_of ? route.since : null,
    measure,
    years,
    fault,
    series: byId,
    titleOf: (id) => byId.get(id)?.title ?? id,
    nameOf: (own) => (sharesTitle(status, own) ? `${own.title} (${own.id})` : own.title),
    modelUrl: (path, query = {}) =>
      url("models", model.id, ...path.split("/"), IN_A_MEASURE.includes(path) ? { ...query, measure } : query),
  };
}
