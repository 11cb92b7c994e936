// The list of series, and one series as it stood on the day.

import { list, Problem, url } from "../api.js";
import { readout } from "../charts/legend.js";
import { pictures } from "../charts/picture.js";
import { plot } from "../charts/plot.js";
import { longDay, periodName, shortDay, toSeconds } from "../days.js";
import { fill, h } from "../dom.js";
import { capital, count, groupBy, NONE, number, sensibleDigits } from "../format.js";
import { asTable, chooser, csv, empty, facts, section, title } from "../parts/blocks.js";
import { seriesLink } from "../parts/common.js";
import { aboutSeries, revisionHistory } from "../parts/revisions.js";
import { badge, named, table } from "../parts/table.js";
import { current, note } from "../route.js";

const lastValue = (own) => number(own.last_value, sensibleDigits([own.last_value]));
const marks = (own) => own.simulated && [" ", badge("Simulated", "warn")];

export default async function series(context) {
  const id = context.route.series;
  const groups = [...groupBy(context.series.values(), (own) => own.category ?? "Other")].sort((a, b) =>
    a[0].localeCompare(b[0]),
  );
  if (!id) return overview(context, groups);
  const own = context.series.get(id);
  if (!own) throw new Problem(404, `There is no series “${id}”.`);

  const address = url("series", id, "observations", { as_of: context.asOf });
  const rows = await list(address);
  const options = groups.map(([group, members]) => [
    group,
    members.map((member) => [member.id, member.title ? `${member.title} (${member.id})` : member.id]),
  ]);
  return [
    title(
      [context.titleOf(id), marks(own)],
      [own.id, capital(own.frequency), own.units].filter(Boolean).join(" · "),
      chooser("Series", "series", options, id, { period: null }),
    ),
    rows.length && own.last_period
      ? [summary(own), vintage(context, own, rows, address), context.later(() => revisionHistory(context, own, rows))]
      : empty(
          context.asOf
            ? `Nothing of this series had been released by ${longDay(context.asOf)}.`
            : "This series has no values yet.",
        ),
  ];
}

/** Text without case or accents, as a search takes it. */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function matches(own, words) {
  const text = plain([own.id, own.title, own.category, own.units, own.frequency].join(" "));
  return words.every((word) => text.includes(word));
}

function overview(context, groups) {
  const [found, tally] = [h("div"), h("span.muted", { role: "status" })];
  const search = h("input", { id: "search", type: "search", placeholder: "Name, id or category", autocomplete: "off" });
  const show = () => {
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const lines = groups.flatMap(([group, members]) => {
      const kept = members.filter((own) => matches(own, words));
      return kept.length ? [{ group }, ...kept] : [];
    });
    fill(tally, words.length > 0 && `${lines.filter((row) => !row.group).length} of ${context.series.size}`);
    fill(found, lines.length ? seriesTable(context, lines) : empty(`No series matches “${search.value.trim()}”.`));
  };
  search.addEventListener("input", () => {
    note({ q: search.value });
    show();
  });
  // What was typed while a live update was on its way is in the address only now.
  return () => {
    search.value = current().q ?? "";
    show();
    return [
      title(
        "Series",
        "Choose one to see its values and how each was revised.",
        h("div.field", { role: "search" }, tally, h("label", { for: "search" }, "Search"), search),
        csv(url("series", { as_of: context.asOf }), "series"),
      ),
      context.series.size ? found : empty("No series has been declared or imported."),
    ];
  };
}

function seriesTable(context, lines) {
  const due = (own) => [
    own.overdue && [badge("Overdue", "warn"), " "],
    own.likely_release ? shortDay(own.likely_release) : NONE,
  ];
  return table(
    "Series",
    [
      {
        head: "Series",
        cell: (own) => named([seriesLink(context, own.id), marks(own)], own.title && own.id, own.units),
      },
      { head: "Frequency", wide: true, cell: (own) => capital(own.frequency) },
      { head: "Latest period", figure: true, cell: (own) => (own.last_period ? periodName(own.last_period) : NONE) },
      { head: "Value", figure: true, cell: lastValue },
      {
        head: "Last release",
        figure: true,
        wide: true,
        cell: (own) => (own.last_release ? shortDay(own.last_release) : NONE),
      },
      { head: "Next period due", figure: true, wide: true, cell: due },
    ],
    lines,
    { heading: (row) => row.group, first: 200 },
  );
}

const summary = (own) =>
  facts(
    [periodName(own.last_period, true), lastValue(own)],
    ["Last release", shortDay(own.last_release)],
    own.lag_days != null && ["Usual lag", count(own.lag_days, "day")],
    own.likely_release && [
      `${periodName(own.next_period, true)} ${own.overdue ? "was" : "is"} due`,
      shortDay(own.likely_release),
      own.overdue && badge("Overdue", "warn"),
    ],
  );

function vintage(context, own, rows, address) {
  const values = rows.map((row) => row.value);
  const digits = sensibleDigits(values);
  const released = (row) => shortDay(row.released_on) + (row.day_kind === "assumed" ? " (assumed)" : "");
  return section(
    {
      heading: context.asOf ? `As published on ${longDay(context.asOf)}` : "As now published",
      note: own.units && `${capital(own.units)}.`,
      tools: h(
        "span.downloads",
        csv(address, own.id),
        pictures(context, "vintage", { ...aboutSeries(context, own), note: capital(own.units ?? ""), name: own.id }),
      ),
    },
    plot({
      id: "vintage",
      x: rows.map((row) => toSeconds(row.period_end)),
      lines: [{ values, colour: "--accent", width: rows.length > 2000 ? 1.25 : 2 }],
      read: (i) =>
        readout(
          periodName(rows[i].period, true),
          ["Value", number(values[i], digits)],
          ["Released", released(rows[i])],
        ),
      summary:
        `${context.titleOf(own.id)} goes from ${number(values[0], digits)} in ` +
        `${periodName(rows[0].period, true)} to ${number(values.at(-1), digits)} in ` +
        `${periodName(rows.at(-1).period, true)}.`,
    }),
    asTable("vintage-table", () =>
      table(
        "Values",
        [
          { head: "Period", cell: (row) => periodName(row.period) },
          { head: "Value", figure: true, cell: (row) => number(row.value, digits) },
          { head: "Released", figure: true, cell: released },
        ],
        rows.toReversed(),
        { first: 14 },
      ),
    ),
  );
}
