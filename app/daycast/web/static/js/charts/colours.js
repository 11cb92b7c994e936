// Which colour stands for what. No colour depends on the figures, so each holds from day to day and target to target.

import { groupBy } from "../format.js";

export const PALETTE = Array.from({ length: 12 }, (_, i) => `--c${i}`);

const categorised = (series) => series.filter((own) => own?.category && own.category !== "Other");

/**
 * The colours of the categories of news. Where the palette suffices for the series of all models, the models share
 * them. Otherwise it goes to those of this model's categories that have the most series.
 */
export function categoryColours({ model, series }) {
  const sets = [[...series.values()].filter((own) => own.in_use), model.series.map((id) => series.get(id))];
  const [all, own] = sets.map((set) => groupBy(categorised(set), (one) => one.category));
  const names = [...(all.size <= PALETTE.length ? all : own)]
    .sort(([a, first], [b, second]) => second.length - first.length || a.localeCompare(b))
    .slice(0, PALETTE.length)
    .map(([name]) => name)
    .sort();
  return new Map(names.map((name, i) => [name, PALETTE[i]]));
}

/**
 * The colours of the components in these rows of contributions. One that is named like a category of news has its
 * colour, and the others take the free ones in turn. The last is always what the others leave, and is grey.
 */
export function componentColours(context, rows) {
  const titles = new Map(rows.map((row) => [row.component, row.title]));
  const categories = categoryColours(context);
  const taken = [...titles.values()].map((title) => categories.get(title));
  const free = PALETTE.filter((colour) => !taken.includes(colour));
  let next = 0;
  const colours = [...titles.keys()].map((name, i) => [name, taken[i] ?? free[next++ % free.length]]);
  return new Map(colours).set(rows.at(-1).component, "--c-other");
}
