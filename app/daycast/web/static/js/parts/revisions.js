// How one period of a series was revised.

import { list, url } from "../api.js";
import { readout } from "../charts/legend.js";
import { pictures } from "../charts/picture.js";
import { plot } from "../charts/plot.js";
import { DAY, longDay, periodName, shortDay, toSeconds } from "../days.js";
import { h } from "../dom.js";
import { count, groupBy, NONE, number, publishedDigits, signed } from "../format.js";
import { chooser, csv, empty, section } from "./blocks.js";
import { change, named, table } from "./table.js";

const MENU_PERIODS = 900;
const SETTLING = 3; // the period shown first is this far from the end, since the newest has had no time to be revised

/** What a picture of one series says of it. */
export const aboutSeries = ({ titleOf, asOf, status }, { id, simulated }) => ({
  title: titleOf(id),
  simulated,
  day: asOf ?? status.today,
});

export async function revisionHistory(context, series, observations) {
  const asked = observations.findIndex((row) => row.period === context.route.period);
  const at = asked >= 0 ? asked : Math.max(0, observations.length - SETTLING);
  const [period, before] = [observations[at].period, observations[at - 1]?.period];
  const address = url("series", series.id, "revisions", { from: before ?? period, to: period, as_of: context.asOf });
  const relative = observations.every((row) => row.value > 0) && !series.units?.startsWith("percent");
  const all = await list(address);
  const prints = vintages(all, period, relative);
  const digits = publishedDigits(all.map((row) => row.value));
  const growth = (row) =>
    row.growth == null ? NONE : relative ? `${signed(row.growth)}%` : signed(row.growth, digits);
  const value = (row) => (row.value == null ? "Withdrawn" : number(row.value, digits));
  const menu = observations.filter((_, i) => i === at || i >= observations.length - MENU_PERIODS).reverse();
  const against = before ? `on ${periodName(before)}` : "";
  const name = `${series.id}-${period}-revisions`;
  const about = {
    ...aboutSeries(context, series),
    name,
    note: `${periodName(period, true)}: ${before ? `${relative ? "percent " : ""}change ${against}` : "value"}, by day of release.`,
  };

  return section(
    {
      heading: `Revisions to ${periodName(period, true)}`,
      note:
        before &&
        `The change ${against} is taken within each vintage, ` +
          `so a new base year does not distort it${relative ? ". It is not annualised" : ""}.`,
      tools: [
        chooser(
          "Period",
          "period",
          menu.map((row) => [row.period, periodName(row.period)]),
          period,
        ),
        h("span.downloads", csv(address, name), prints.length > 1 && pictures(context, "revisions", about)),
      ],
    },
    h(
      "div.columns.even",
      prints.length > 1
        ? chart(prints, before ? "growth" : "value", { against, growth, value })
        : empty("This value has never been revised."),
      table(
        "Revisions",
        [
          {
            head: "Released",
            cell: (row) =>
              named(
                shortDay(row.released_on),
                `${row === prints[0] ? "first known, " : ""}lag ${count(row.lag, "day")}`,
                row.assumed && "day assumed",
              ),
          },
          { head: "Value", figure: true, cell: value },
          { head: "Revision", figure: true, cell: (row) => (row.revision ? change(row.revision, digits) : NONE) },
          before && { head: `Change ${against}`, figure: true, cell: growth },
        ],
        prints.toReversed(),
        { first: 6 },
      ),
    ),
  );
}

/** The period's value, and its change on the period before, after each release that moved either. */
function vintages(rows, period, relative) {
  const ordered = rows.toSorted((a, b) => a.released_on.localeCompare(b.released_on) || a.release_id - b.release_id);
  const end = toSeconds(rows.find((row) => row.period === period).period_end);
  const prints = [];
  let [value, base] = [undefined, null];
  for (const own of groupBy(ordered, (row) => row.release_id).values()) {
    const was = value;
    for (const row of own) row.period === period ? (value = row.value) : (base = row.value);
    if (value === undefined) continue;
    prints.push({
      released_on: own[0].released_on,
      assumed: own[0].day_kind === "assumed",
      lag: (toSeconds(own[0].released_on) - end) / DAY,
      value,
      revision: value == null || was == null ? null : value - was,
      growth: value == null || base == null ? null : relative ? 100 * (value / base - 1) : value - base,
    });
  }
  return prints;
}

function chart(prints, shown, { against, growth, value }) {
  const days = [...groupBy(prints, (row) => row.released_on).values()].map((own) => own.at(-1));
  const x = days.map((row) => toSeconds(row.released_on));
  const room = Math.max(DAY, 0.03 * (x.at(-1) - x[0]));
  const [name, text] = shown === "growth" ? [`Change ${against}`, growth] : ["Value", value];
  return h(
    "div",
    h("h3", `${name}, by day of release`),
    plot({
      id: "revisions",
      x,
      range: [x[0] - room, x.at(-1) + room],
      lines: [{ values: days.map((row) => row[shown]), colour: "--accent", stepped: true, dots: true }],
      read: (i) =>
        readout(longDay(days[i].released_on), ["Value", value(days[i])], shown === "growth" && [name, growth(days[i])]),
      summary: `${name}: first ${text(days[0])}, and ${text(days.at(-1))} after ${count(days.length - 1, "revision")}.`,
    }),
  );
}
