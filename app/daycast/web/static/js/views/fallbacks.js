// What is shown in place of a view: the next step for an empty database, a request for a key, or an error.

import { hasKey, setKey } from "../api.js";
import { longDay } from "../days.js";
import { h } from "../dom.js";
import { failure, quoted } from "../parts/blocks.js";
import { keyField } from "../parts/common.js";
import { changed, to } from "../route.js";

const step = (text, ...commands) => h("li", text, h("pre", commands.join("\n")));
const UPDATES = "This page updates by itself as each step ends.";

/** Why a view has nothing to show yet; null if it has. */
export function unready(context, view) {
  const { model, series, day } = context;
  if (!model) return view.operational || (view.id === "series" && series.size) ? null : welcome(context);
  if (day || view.general) return null;
  return model.first_day && model.advanced_through ? tooEarly(context) : notStarted(context);
}

const welcome = ({ series }) =>
  h(
    "div.prose",
    h("h1", series.size ? "This database has no models yet" : "This database is empty"),
    h("p", `Three steps lead to a first nowcast. Run them where the server runs, with the same settings. ${UPDATES}`),
    h(
      "ol",
      step(
        "Declare series and models, from a preset (us, de or ch) or from your own TOML file.",
        "daycast init --preset us",
      ),
      step("Import data from files, or leave it to the sources that the preset declares.", "daycast import PATH"),
      step("Fit a model and step it forward.", "daycast fit us-nowcast", "daycast advance us-nowcast"),
    ),
    h("p", "To look around first, ", h("code", "daycast demo"), " serves a simulated economy and needs no data."),
  );

function notStarted({ model, nameOf }) {
  const missing = model.waiting_for;
  const which = missing.length === model.series.length ? "the series that it reads" : missing.join(", ");
  return h(
    "div.prose",
    h("h1", `${nameOf(model)} ${missing.length ? "is waiting for data" : "has no estimates yet"}`),
    h(
      "p",
      "A running scheduler fits and advances models unasked: see ",
      h("a", { href: to("sources") }, "Sources"),
      `. ${UPDATES}`,
    ),
    h(
      "ol",
      missing.length > 0 && step(`Import data for ${which}.`, "daycast import PATH"),
      !model.parameter_version &&
        step(
          ["Fit the model. With ", h("code", "--as-of"), " and a past day, its record begins on that day."],
          `daycast fit ${model.id}`,
        ),
      step("Step it forward, day by day.", `daycast advance ${model.id}`),
    ),
    missing.length > 0 &&
      model.last_error &&
      h("p.muted", "The last attempt to fit it said: ", quoted(model.last_error)),
  );
}

const tooEarly = ({ model, asOf, status }) =>
  h(
    "div.prose",
    h("h1", `No estimate on ${longDay(asOf ?? status.today)}`),
    h(
      "p",
      "This model’s record begins on ",
      h("a", { href: changed({ as_of: model.first_day }) }, longDay(model.first_day)),
      ".",
    ),
  );

export function askForKey(retry) {
  const refused = hasKey();
  setKey(null);
  const input = keyField("key");
  const onsubmit = (event) => {
    event.preventDefault();
    setKey(input.value.trim());
    retry();
  };
  return h(
    "div.prose",
    h("h1", "This server needs a key"),
    h("p", "Its operator can give you one. It is kept in this tab alone, until you close it."),
    refused && failure(new Error("That key was not accepted.")),
    h("form", { onsubmit }, h("label", "API key", input), h("div.actions", h("button.primary", "Open the dashboard"))),
  );
}

export function trouble(error, retry) {
  if (error instanceof TypeError) console.error(error);
  const lasting = error.status === undefined || [404, 409, 422].includes(error.status);
  return h(
    "div.prose",
    h("h1", "This view cannot be shown"),
    failure(error),
    lasting
      ? h("p", h("a", { href: "./" }, "Go to the latest nowcast"))
      : h("button", { type: "button", onclick: retry }, "Try again"),
  );
}
