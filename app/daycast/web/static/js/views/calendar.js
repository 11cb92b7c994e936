// The releases that a model is waiting for.

import { list, url } from "../api.js";
import { longDay, periodName } from "../days.js";
import { h } from "../dom.js";
import { points } from "../format.js";
import { csv, empty, title } from "../parts/blocks.js";
import { fullCalendar, lateNote } from "../parts/calendar-table.js";
import { targetSwitch } from "../parts/common.js";

export default async function calendar(context) {
  const { model, day, estimate, measure } = context;
  const address = url("calendar", { model: model.id, target: estimate.target, as_of: day, measure });
  const rows = await list(address);
  return [
    title(
      "Coming releases",
      `What the model expects, as of ${longDay(day)}. The typical impact is how far a surprise of one standard ` +
        `deviation would move its estimate of ${periodName(estimate.target, true)}, in ${points(estimate.unit)}.`,
      targetSwitch(context),
      csv(address, `${model.id}-calendar-${day}`),
    ),
    rows.length
      ? h(
          "section",
          fullCalendar(context, rows),
          h(
            "p.footnote",
            "An announced date comes from the source’s calendar, and an estimated one from the series’ past " +
              "reporting lags. A dash marks a value that the model would not use.",
            lateNote(context, rows),
          ),
        )
      : empty("No series that this model reads has a release to come."),
  ];
}
