// The first screen: the estimate, its week's move and the causes, then its path, its news and what comes next.

import { get, list, url } from "../api.js";
import { categoryColours } from "../charts/colours.js";
import { recentGrowth } from "../charts/growth.js";
import { newsChart, pathChart, pathTable } from "../charts/path.js";
import { pictures } from "../charts/picture.js";
import { isYear } from "../context.js";
import { addDays, earlier, periodName } from "../days.js";
import { h } from "../dom.js";
import { capital, points } from "../format.js";
import { csv, empty, saved, section } from "../parts/blocks.js";
import { briefCalendar, inOrder, lateNote } from "../parts/calendar-table.js";
import { measureSwitch, sinceField } from "../parts/common.js";
import { averages, figure, targets } from "../parts/headline.js";
import { NEWS_NOTE, newsTable } from "../parts/news-table.js";
import { outsideChooser, outsideNowcast } from "../parts/outside.js";
import { story, storyStart } from "../parts/story.js";
import { to } from "../route.js";

const NEWS_DAYS = 5;
const COMING = 8;

const parts = () => import("./components.js"); // not needed for the first drawing

const matters = (row) => Math.abs(row.impact) > 1e-12;

export default async function nowcast(context) {
  const { model, day, estimate, modelUrl, later } = context;
  const { target, unit } = estimate;
  const query = { target, to: day };
  const [pathUrl, totalsUrl] = [modelUrl("estimates", query), modelUrl("news/totals", query)];
  const totals = await list(totalsUrl); // first, since a server that has worked out the news has the path too
  const moved = [...new Set(totals.filter(matters).map((row) => row.as_of))];
  const recent = moved.at(-NEWS_DAYS) ?? moved[0];
  const [path, ofTarget, rows, outside] = await Promise.all([
    list(pathUrl),
    model.nowcasts ? list(modelUrl("news", { ...query, series: model.nowcasts })) : [],
    recent ? list(modelUrl("news", { ...query, from: earlier(recent, context.since ?? addDays(day, -7)) })) : [],
    outsideNowcast(context),
  ]);
  const news = rows.filter(matters);
  const published = ofTarget.find(
    (row) => row.kind === "release" && row.period === target && row.unit === unit && row.actual != null,
  );
  const start = storyStart(context, path);
  const latest = news.filter((row) => row.as_of >= recent);

  return [
    h("div.headline", figure(context, published), story(context, path, start, news), targets(context)),
    h(
      "div.measures",
      h(
        "div.tools",
        measureSwitch(context, true),
        path.length > 1 && sinceField(context, start.as_of),
        saved(modelUrl("brief", { target, as_of: day }), `${model.id}-${day}.html`, "Briefing"),
      ),
      context.years.length > 0 && later(() => averages(context)),
    ),
    h(
      "div",
      { class: model.nowcasts && "beside" },
      dayByDay(context, { path, pathUrl, totals: moved.length ? totals : [], totalsUrl, published, outside }),
      model.nowcasts && later(() => recentGrowth(context)),
    ),
    model.has_contributions && !isYear(target) && later(async () => (await parts()).inBrief(context)),
    h(
      "div.columns",
      section(
        { heading: "Latest news", tools: h("a", { href: to("news") }, "All news") },
        latest.length
          ? [newsTable(context, latest, { first: 9 }), h("p.footnote", NEWS_NOTE)]
          : empty(`No release has moved the estimate of ${periodName(target, true)}.`),
      ),
      section(
        { heading: "Coming up", tools: h("a", { href: to("calendar") }, "Calendar") },
        later(() => coming(context)),
      ),
    ),
  ];
}

function dayByDay(context, { path, pathUrl, totals, totalsUrl, published, outside }) {
  const { model, estimate, nameOf } = context;
  const period = periodName(estimate.target, true);
  const note = `${capital(estimate.unit)}. Each day uses only what had been released by then.`;
  const cause = `What moved it, in ${points(estimate.unit)}`;
  const downloads = (id, address, file, note) => {
    const [name, title] = [`${model.id}-${estimate.target}-${file}`, `${nameOf(model)}, ${period}`];
    return h("span.downloads", csv(address, name), pictures(context, id, { title, note, name }));
  };
  return section(
    {
      heading: `${period}, day by day`,
      note,
      tools: [outsideChooser(context), downloads("path", pathUrl, "path", note)],
    },
    pathChart(path, published, outside.line),
    outside.note,
    totals.length > 0 && [
      h("div.caption", h("h3", cause), downloads("bars", totalsUrl, "news-by-category", `${cause}.`)),
      newsChart(path, totals, categoryColours(context)),
    ],
    pathTable(path, totals, outside.line),
  );
}

async function coming(context) {
  const { model, estimate, day, measure } = context;
  const { items } = await get(url("calendar", { model: model.id, target: estimate.target, as_of: day, measure }));
  const used = inOrder(items).filter((row) => row.expected != null && !row.with_target);
  const due = used.filter((row) => !row.overdue);
  if (!used.length) return empty("The model is waiting for no release.");
  const rows = (due.length ? due : used).slice(0, COMING);
  return [
    briefCalendar(context, rows),
    h(
      "p.footnote",
      "The typical impact is how far a surprise of one standard deviation would move the estimate.",
      lateNote(context, rows),
    ),
  ];
}
