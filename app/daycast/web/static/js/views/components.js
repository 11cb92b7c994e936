// What an estimate is made of: its components' contributions through time, their growth, and the news that moved each.

import { get, list, url } from "../api.js";
import { componentColours } from "../charts/colours.js";
import { contributionsChart } from "../charts/contributions.js";
import { swatch } from "../charts/legend.js";
import { pictures } from "../charts/picture.js";
import { isYear } from "../context.js";
import { addDays, longDay, periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, count, groupBy, isPercent, NONE, points, sum } from "../format.js";
import { csv, empty, section, switches, title } from "../parts/blocks.js";
import { interval, kindName, seriesLink, settled, sinceField, targetSwitch } from "../parts/common.js";
import { storyStart } from "../parts/story.js";
import { change, lever, table } from "../parts/table.js";
import { to } from "../route.js";

const WEEK = 7;
const WEEKS_IN_BRIEF = 13; // each bar is a run of the model, and the first screen should not ask for many
const MOST_CAUSES = 3;
const VISIBLE = 0.005; // anything smaller prints as 0.00

export default async function components(context) {
  const { model, route, day, estimate, modelUrl, later, nameOf } = context;
  if (!model.has_contributions) return withoutComponents(context);
  const { target, unit } = estimate;
  const heading = title(
    `What ${periodName(target, true)} is made of`,
    `${nameOf(model)}. Contributions are in ${points(unit)}, and add up exactly to the estimate.`,
    targetSwitch(context, []),
  );
  if (isYear(target)) return [heading, empty("A year’s average is not split into components. Choose a period above.")];

  const nowUrl = modelUrl("contributions", { target, as_of: day });
  const [now, path] = await Promise.all([list(nowUrl), list(modelUrl("estimates", { target, to: day }))]);
  const since = storyStart(context, path).as_of;
  const newsUrl = modelUrl("contributions/news", { target, from: addDays(since, 1), to: day });
  const every = route.bars === "daily" ? 1 : WEEK;
  const bars = switches("Bars", [
    ["Weekly", { bars: null }, every === WEEK],
    ["Daily", { bars: "daily" }, every !== WEEK],
  ]);
  const history = async () => throughTime(context, await fetched(context, path[0].as_of, every), bars, "tall");
  return [
    heading,
    later(history, "tall"),
    h(
      "div.columns",
      section(
        {
          heading: `On ${longDay(day)}`,
          note: `Growth is in ${unit}.`,
          tools: csv(nowUrl, `${model.id}-${target}-components`),
        },
        growthTable(context, now),
        h(
          "p.footnote",
          "A component that can be negative, such as the change in inventories, has no growth rate.",
          model.members.length > 0 &&
            " The pool’s member that has components gives the split and its intervals. " +
              "The gap between its estimate and the pool’s is shared out among them.",
        ),
      ),
      section(
        {
          heading: "News by component",
          tools: since < day && [sinceField(context, since), csv(newsUrl, `${model.id}-${target}-news-by-component`)],
        },
        later(async () => newsTable(context, now, since < day ? await list(newsUrl) : [], since)),
      ),
    ),
  ];
}

/** The first screen's panel: the last weeks' bars, and the day's contributions beside them. */
export async function inBrief(context) {
  const { day } = context;
  const found = await fetched(context, addDays(day, -WEEK * (WEEKS_IN_BRIEF - 1)), WEEK);
  const now = found.rows.filter((row) => row.as_of === day);
  return h(
    "div.beside",
    throughTime(context, found),
    section(
      { heading: "Components", tools: h("a", { href: to("components") }, "Intervals and news") },
      growthTable(context, now, { brief: true }),
    ),
  );
}

async function fetched({ estimate, day, modelUrl }, from, every) {
  const address = modelUrl("contributions", { target: estimate.target, from, to: day, every });
  return { address, every, rows: await list(address) };
}

function throughTime(context, { address, every, rows }, control, size) {
  const { model, estimate, nameOf } = context;
  const { target, unit } = estimate;
  const heading = `Contributions to ${periodName(target, true)}, ${every === WEEK ? "week by week" : "day by day"}`;
  const note = `${capital(unit)}. Each bar uses only what had been released by its day.`;
  const name = `${model.id}-${target}-contributions`;
  const files = pictures(context, "contributions", { title: `${nameOf(model)}: ${heading}`, note, name });
  return section(
    { heading, note, tools: [control, h("span.downloads", csv(address, name), files)] },
    contributionsChart(rows, componentColours(context, rows), every, size),
  );
}

const within = (lower, upper, digits) =>
  lower == null || settled({ lower, upper }) ? NONE : interval({ lower, upper }, digits);

/** One day's components, and under them the estimate. A `brief` table has no intervals. */
function growthTable(context, rows, { brief = false } = {}) {
  const { mean, lower, upper, unit } = context.estimate;
  const colours = componentColours(context, rows);
  const digits = isPercent(unit) ? 1 : 2;
  const growthSpan = (row) => within(row.growth_lower, row.growth_upper, digits);
  const span = (row) => within(row.lower, row.upper);
  const under = (text) => !brief && h("small.detail.narrow", text !== NONE && text);
  return table(
    "Components",
    [
      { head: "Component", cell: (row) => [row.component && swatch(colours.get(row.component)), row.title] },
      {
        head: "Growth",
        figure: true,
        cell: (row) => row.component && [amount(row.growth, unit, digits), under(growthSpan(row))],
      },
      !brief && { head: "90% interval", figure: true, wide: true, cell: (row) => row.component && growthSpan(row) },
      { head: "Contribution", figure: true, cell: (row) => [h("strong", change(row.contribution)), under(span(row))] },
      !brief && { head: "90% interval", figure: true, wide: true, cell: span },
    ],
    [...rows, { title: "Estimate", contribution: mean, lower, upper }],
    { current: (row) => !row.component },
  );
}

const impactOf = (rows) => sum(rows.map((row) => row.impact));
const bySize = (a, b) => Math.abs(b.impact) - Math.abs(a.impact);

/** The series that moved one component most, and all its other news as one line. */
function causes(context, rows) {
  const each = [...groupBy(rows, (row) => row.series ?? row.kind).values()]
    .map((own) => ({ series: own[0].series, kind: own[0].kind, impact: impactOf(own) }))
    .sort(bySize);
  const told = each.slice(0, MOST_CAUSES).filter(({ impact }) => Math.abs(impact) >= VISIBLE);
  const rest = impactOf(each.slice(told.length));
  return [
    ...told.map(({ series, kind, impact }) => ({ name: series ? seriesLink(context, series) : nameOfKind(kind), impact })),
    ...(Math.abs(rest) >= VISIBLE ? [{ name: "Other news", impact: rest }] : []),
  ];
}

/** In a pool, how its gap to the member is shared out changes from day to day. */
const nameOfKind = (kind) => (kind === "linearisation" ? "Shift between components" : kindName(kind));

function newsTable(context, now, rows, since) {
  const byComponent = groupBy(rows, (row) => row.component);
  const moves = now
    .map(({ component, title }) => ({ title, rows: byComponent.get(component) ?? [] }))
    .map((own) => ({ title: own.title, impact: impactOf(own.rows), causes: causes(context, own.rows) }));
  const moved = moves.filter((own) => own.causes.length).sort(bySize);
  if (!moved.length) return empty(`No release has moved a component since ${longDay(since)}.`);
  const largest = Math.max(...moved.flatMap((own) => own.causes.map(({ impact }) => Math.abs(impact))));
  const still = moves.length - moved.length;
  return [
    table(
      "News by component",
      [
        { head: "Cause", cell: (row) => row.name },
        { head: "Impact", figure: true, cell: (row) => change(row.impact) },
        {
          head: h("span.unseen", "Size of the impact"),
          wide: true,
          figure: true,
          cell: (row) => lever(row.impact, largest),
        },
      ],
      moved.flatMap((own) => [own, ...own.causes]),
      { heading: (row) => row.causes && [row.title, change(row.impact)], first: 14 },
    ),
    h(
      "p.footnote",
      "Together the components moved the estimate by ",
      h("span", { id: "component-move" }, change(impactOf(rows))),
      ` since ${longDay(since)}.`,
      still > 0 && ` ${count(still, "component")} did not move.`,
    ),
  ];
}

/** Points to the models of the same series that have components. */
async function withoutComponents({ model, status, nameOf }) {
  const alike = status.models.filter((own) => own.id !== model.id && own.first_day && own.nowcasts === model.nowcasts);
  const details = model.nowcasts ? await Promise.all(alike.map(({ id }) => get(url("models", id)))) : [];
  const links = details
    .filter((own) => own.has_contributions)
    .map((own, i) => [i > 0 && " or ", h("a", { href: to("components", { model: own.id }) }, nameOf(own))]);
  return h(
    "div.prose",
    h("h1", `${nameOf(model)} is not split into components`),
    h(
      "p",
      "Contributions come from a model of the family ",
      h("code", "components"),
      ", alone or in a pool.",
      links.length > 0 && [" For the same series, see ", links, "."],
    ),
    h("p", h("a", { href: to("news") }, "News"), " shows what each series did to this model’s estimate."),
  );
}
