// Every value that moved a target over a span of days, and the totals by series or category.

import { list } from "../api.js";
import { addDays, longDay, periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, number, points, sum } from "../format.js";
import { csv, empty, facts, section, switches, title } from "../parts/blocks.js";
import { kindName, seriesLink, sinceField, targetSwitch } from "../parts/common.js";
import { NEWS_NOTE, newsTable } from "../parts/news-table.js";
import { change, lever, table } from "../parts/table.js";

const SPANS = { 7: "7 days", 30: "30 days", all: "All" };

export default async function news(context) {
  const { model, route, day, estimate, modelUrl } = context;
  const { target, unit } = estimate;
  const span = Object.hasOwn(SPANS, route.days) ? route.days : context.since ? null : "30";
  const since = span === "all" ? null : span ? addDays(day, -span) : context.since;
  const by = route.by === "category" ? "category" : "series";
  const query = { target, from: since && addDays(since, 1), to: day };
  const [rowsUrl, totalsUrl] = [modelUrl("news", query), modelUrl("news/totals", { ...query, by, daily: false })];
  const rows = await list(rowsUrl); // first, since a server that has worked out the news has the rest too
  const [totals, path] = await Promise.all([list(totalsUrl), list(modelUrl("estimates", { ...query, from: since }))]);
  const ofKind = (...kinds) => rows.filter((row) => kinds.includes(row.kind)).map((row) => row.impact);
  const part = (label, impacts, always) => (always || impacts.length > 0) && [label, change(sum(impacts))];
  const every = route.revisions === "each";

  return [
    title(
      `What moved ${periodName(target, true)}`,
      `${context.nameOf(model)}. Impacts are in ${points(unit)}, and add up exactly to the change in the estimate.`,
      targetSwitch(context),
      switches(
        "Span",
        Object.entries(SPANS).map(([days, label]) => [label, { days, since: null }, days === span]),
      ),
      sinceField(context, path[0].as_of),
    ),
    facts(
      [`On ${longDay(path[0].as_of)}`, amount(path[0].mean, unit)],
      part("New figures", ofKind("release"), true),
      part("Revisions", ofKind("revision"), true),
      part(kindName("reestimation"), ofKind("reestimation")),
      part(kindName("linearisation"), ofKind("linearisation")),
      [`On ${longDay(day)}`, amount(estimate.mean, unit)],
    ),
    rows.length
      ? h(
          "div.columns",
          section(
            {
              heading: "Release by release",
              tools: [
                switches("Revisions", [
                  ["Revisions summed", { revisions: null }, !every],
                  ["Each value", { revisions: "each" }, every],
                ]),
                csv(rowsUrl, `${model.id}-${target}-news`),
              ],
            },
            newsTable(context, rows, { fold: !every, first: 40 }),
            h("p.footnote", NEWS_NOTE),
          ),
          section(
            {
              heading: "In total",
              tools: [
                switches("Totals", [
                  ["Series", { by: null }, by === "series"],
                  ["Category", { by: "category" }, by !== "series"],
                ]),
                csv(totalsUrl, `${model.id}-${target}-news-by-${by}`),
              ],
            },
            totalsTable(context, totals, by),
          ),
        )
      : empty(
          `No release that this model reads came out ` +
            `${span && since ? `in these ${span} days` : `since ${longDay(path[0].as_of)}`}.`,
        ),
  ];
}

function totalsTable(context, totals, by) {
  const largest = Math.max(...totals.map((row) => Math.abs(row.impact)));
  const name = ({ group }) =>
    by === "series" && context.series.has(group) ? seriesLink(context, group) : (kindName(group) ?? group);
  return table(
    `News by ${by}`,
    [
      { head: by === "series" ? "Series" : "Category", cell: name },
      { head: "Values", figure: true, cell: (row) => number(row.rows, 0) },
      { head: "Impact", figure: true, cell: (row) => change(row.impact, 3) },
      {
        head: h("span.unseen", "Size of the impact"),
        wide: true,
        figure: true,
        cell: (row) => lever(row.impact, largest),
      },
    ],
    totals.toSorted((a, b) => b.impact - a.impact),
  );
}
