// What a reader must know before trusting a figure: that it is simulated, old, in doubt or about to change.

import { daysBetween, duration, longDay } from "./days.js";
import { byId, fill, h } from "./dom.js";
import { count } from "./format.js";
import { quoted } from "./parts/blocks.js";
import { changed, to } from "./route.js";

const QUIET_DAYS = 14;

const notice = (tone, lead, ...text) => h("p.notice", { class: tone }, h("strong", lead), " ", text);

export function showNotices(context, view) {
  const notices = context?.model
    ? [simulated, past, behind, quiet, warnings, held, failed, pending].flatMap((make) => make(context, view))
    : [];
  fill(byId("notices"), notices);
  fill(byId("credit"), context?.status.notices.join(" "));
}

function simulated({ model, status }, view) {
  if (model.simulated) return notice("warn", "Simulated data.", "These figures describe no real economy.");
  return (
    status.simulated &&
    view?.general &&
    notice("warn", "Some data are simulated.", "Each such series and model is marked.")
  );
}

function past({ asOf, day }) {
  if (!asOf) return null;
  const stopped = day && day < asOf ? ` This model’s estimates stop on ${longDay(day)}.` : "";
  const back = h("a", { href: changed({ as_of: null }) }, "Back to the latest");
  return notice(null, `As it stood on ${longDay(asOf)}.`, `Nothing released later is shown.${stopped} `, back);
}

function behind({ asOf, model }) {
  if (asOf || !(model.days_behind > 1)) return null;
  const text = `The estimates stop on ${longDay(model.advanced_through)}, ${duration(model.days_behind)} ago. `;
  return notice("warn", "Out of date.", text, h("a", { href: to("sources") }, "See why"));
}

/** A model can be up to date and still have heard nothing for years. */
function quiet({ model, day, series }) {
  const read = model.series.map((id) => series.get(id)).filter((own) => own?.last_release);
  if (!day || !read.length) return null;
  const newest = read
    .map((own) => own.last_release)
    .sort()
    .at(-1);
  if (daysBetween(newest, day) <= QUIET_DAYS || read.filter((own) => own.overdue).length <= read.length / 2)
    return null;
  const text = `This model has had no release since ${longDay(newest)}, so its estimates only project from then. `;
  const link =
    newest >= model.first_day && h("a", { href: changed({ as_of: newest, target: null }) }, "Go to that day");
  return notice("warn", `No new data for ${duration(daysBetween(newest, day))}.`, text, link);
}

/** The server's own: held releases, a failed refit, days that wait for their replay. */
const warnings = ({ latest }) => (latest?.warnings ?? []).map((text) => notice("warn", "Take care.", quoted(text)));

function held({ status }, view) {
  if (!status.held.length || view?.operational) return null;
  const link = h("a", { href: to("sources") }, "Confirm or retract");
  return notice(null, `${count(status.held.length, "release is", "releases are")} held.`, link);
}

const failed = ({ asOf, model, latest }) =>
  !asOf &&
  !model.waiting_for.length &&
  model.last_error &&
  !latest?.warnings.length &&
  notice("bad", "The model’s last run failed.", quoted(model.last_error));

const pending = ({ model, latest }) =>
  model.pending &&
  !latest?.warnings.length &&
  notice(null, "Releases are waiting.", "The model has yet to take them in.");
