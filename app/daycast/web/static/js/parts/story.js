// The lead of the first screen: how far the estimate has moved over a week, or since any day, and why.

import { addDays, dayAndMonth, longDay } from "../days.js";
import { h } from "../dom.js";
import { chance, isPercent, signed, sum } from "../format.js";
import { explain, movement } from "./causes.js";
import { settled } from "./common.js";

const WEEK = 7;

/** The day that the story starts from: the one asked for, or a week back, but none before the path's first. */
export function storyStart({ since, day }, path) {
  const wanted = since ?? addDays(day, -WEEK);
  return path.findLast((row) => row.as_of <= wanted) ?? path[0];
}

/** `news` has the rows since `start`, and those of the last day that had any. */
export function story(context, path, start, news) {
  const { estimate, day } = context;
  const rows = news.filter((row) => row.as_of > start.as_of);
  const lastDay = news.at(-1)?.as_of;
  const last = news.filter((row) => row.as_of === lastDay);
  const aside = (label, value, id) => h("div", h("dt", label), h("dd", { id }, value));
  const month = path.find((row) => row.as_of === addDays(day, -30));
  return h(
    "div.story",
    rows.length ? moved(context, start, rows, start === path[0]) : still(context, start, last, path[0]),
    h(
      "dl.asides",
      rows.length > 0 && aside(`On ${dayAndMonth(lastDay)}`, signed(sum(last.map((row) => row.impact))), "last-move"),
      month && aside("Over 30 days", signed(estimate.mean - month.mean)),
      !settled(estimate) &&
        aside(
          isPercent(estimate.unit) ? "Chance of a fall" : "Chance below zero",
          chance(estimate.probability_negative),
          "chance",
        ),
    ),
  );
}

const lead = (move, sentence) => [h("p.move", { id: "move" }, move), h("p.sentence", { id: "cause" }, sentence)];

function moved(context, start, rows, isFirst) {
  const { estimate, day } = context;
  const change = estimate.mean - start.mean;
  const tone = { "+": "up", "−": "down" }[signed(change)[0]];
  const span = start.as_of === addDays(day, -WEEK) ? "in the week since" : isFirst ? "since it began on" : "since";
  const words = h("strong", { class: tone }, movement(change, estimate.unit));
  return lead([words, ` ${span} ${longDay(start.as_of)}`], explain(context, rows));
}

function still(context, start, last, first) {
  if (!last.length) {
    const text = `No release has moved this estimate since it was first made, on ${longDay(first.as_of)}.`;
    return lead(h("strong", "No news yet"), text);
  }
  return lead(
    [h("strong", "Unchanged"), ` since ${longDay(start.as_of)}`],
    [`The last news came on ${longDay(last[0].as_of)}. `, explain(context, last)],
  );
}
