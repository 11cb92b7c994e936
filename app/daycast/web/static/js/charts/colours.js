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
