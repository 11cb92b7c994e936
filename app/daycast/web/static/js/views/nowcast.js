// The first screen: the estimate, its latest move and the cause, then its path, its news and what comes next.

import { get, list, url } from "../api.js";
import { newsChart, pathChart, pathTable } from "../charts/path.js";
import { isYear, yearOn } from "../context.js";
import { addDays, longDay, periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, chance, isPercent, points, signed, sum } from "../format.js";
import { csv, empty, section } from "../parts/blocks.js";
import { briefCalendar } from "../parts/calendar-table.js";
import { explain, movement } from "../parts/causes.js";
import { interval, measureSwitch, settled, shownTargets } from "../parts/common.js";
import { NEWS_NOTE, newsTable } from "../parts/news-table.js";
import { changed, to } from "../route.js";

const NEWS_DAYS = 5;
const COMING = 8;

const matters = (row) => Math.abs(row.impact) > 1e-12;

export default async function nowcast(context) {
  const { model, day, estimate, modelUrl } = context;
  const { target, unit } = estimate;
  const query = { target, to: day };
  const [pathUrl, totalsUrl] = [modelUrl("estimates", query), modelUrl("news/totals", query)];
  const totals = await list(totalsUrl); // first, since a server that has worked out the news has the path too
  const [path, ofTarget] = await Promise.all([
    list(pathUrl),
    model.nowcasts ? list(modelUrl("news", { ...query, series: model.nowcasts })) : [],
  ]);
  const moved = [...new Set(totals.filter(matters).map((row) => row.as_of))];
  const recent = moved.length ? await list(modelUrl("news", { ...query, from: moved.at(-NEWS_DAYS) ?? moved[0] })) : [];
  const news = recent.filter(matters);
  const published = ofTarget.find(
    (row) => row.kind === "release" && row.period === target && row.unit === unit && row.actual != null,
  );
  const categories = [...new Set([...context.series.values()].map((own) => own.category))].filter(Boolean).sort();
  const name = periodName(target, true);

  return [
    h(
      "div.headline",
      figure(context, published),
      story(
        context,
        path,
        news.filter((row) => row.as_of === moved.at(-1)),
      ),
      targets(context),
    ),
    context.years.length > 0 &&
      h(
        "div.measures",
        measureSwitch(context, true),
        context.later(() => averages(context)),
      ),
    section(
      {
        heading: `${name}, day by day`,
        note: `${capital(unit)}. Each day uses only what had been released by then.`,
        tools: csv(pathUrl, `${model.id}-${target}-path`),
      },
      pathChart(path, published),
      moved.length > 0 && [
        h(
          "div.caption",
          h("h3", `What moved it, in ${points(unit)}`),
          csv(totalsUrl, `${model.id}-${target}-news-by-category`),
        ),
        newsChart(path, totals, categories),
      ],
      pathTable(path, totals),
    ),
    h(
      "div.columns",
      section(
        { heading: "Latest news", tools: h("a", { href: to("news") }, "All news") },
        news.length
          ? [newsTable(context, news, { first: 9 }), h("p.footnote", NEWS_NOTE)]
          : empty(`No release has moved the estimate of ${name}.`),
      ),
      section(
        { heading: "Coming up", tools: h("a", { href: to("calendar") }, "Calendar") },
        context.later(() => coming(context)),
      ),
    ),
  ];
}

function figure({ model, estimate, measure, titleOf }, published) {
  const { target, mean, unit } = estimate;
  return h(
    "div.estimate",
    h("h1", `${model.title}, ${periodName(target, true)}`),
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
  );
}

function story(context, path, rows) {
  const { estimate, day } = context;
  const change = sum(rows.map((row) => row.impact));
  const words = movement(change, estimate.unit);
  const tone = { Up: "up", Down: "down" }[words.split(" ")[0]];
  const since = (days, label) => {
    const then = path.find((row) => row.as_of === addDays(day, -days));
    return then && h("div", h("dt", label), h("dd", signed(estimate.mean - then.mean)));
  };
  return h(
    "div.story",
    rows.length
      ? [
          h("p.move", { id: "move" }, h("strong", { class: tone }, words), ` on ${longDay(rows[0].as_of)}`),
          h("p.sentence", { id: "cause" }, explain(context, rows)),
        ]
      : [
          h("p.move", { id: "move" }, h("strong", "No news yet")),
          h("p.sentence", `No release has moved this estimate since it was first made, on ${longDay(path[0].as_of)}.`),
        ],
    h(
      "dl.asides",
      since(7, "Over 7 days"),
      since(30, "Over 30 days"),
      !settled(estimate) &&
        h(
          "div",
          h("dt", isPercent(estimate.unit) ? "Chance of negative growth" : "Chance below zero"),
          h("dd", { id: "chance" }, chance(estimate.probability_negative)),
        ),
    ),
  );
}

function targets({ latest, estimate }) {
  const shown = shownTargets({ latest, estimate });
  const roles = [...shown.map(() => "Overdue"), "Last", "Current", "Next"].slice(-shown.length);
  const link = (own, i) =>
    h(
      "a",
      { id: `target-${i}`, href: changed({ target: own.target }), "aria-current": own === estimate && "true" },
      h("span", periodName(own.target)),
      h("strong", amount(own.mean, own.unit)),
      h("small", roles[i]),
      h("small", settled(own) ? "known" : interval(own)),
    );
  return h("nav.targets", { "aria-label": "Target periods" }, shown.map(link));
}

async function averages({ model, day, estimate, years }) {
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

async function coming(context) {
  const { model, estimate, day, measure } = context;
  const { items } = await get(url("calendar", { model: model.id, target: estimate.target, as_of: day, measure }));
  const used = items.filter((row) => row.expected != null);
  const due = used.filter((row) => !row.overdue);
  if (!used.length) return empty("The model is waiting for no release.");
  return [
    briefCalendar(context, (due.length ? due : used).slice(0, COMING)),
    h("p.footnote", "The typical impact is how far a surprise of one standard deviation would move the estimate."),
  ];
}
