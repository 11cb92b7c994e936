// What a failed test on the forecast errors means for a reader, and what to try.

import { h } from "../dom.js";
import { quoted, section } from "./blocks.js";

export const REJECTED_BELOW = 0.05;
const MOST_NAMED = 4;
const LAG_OF_A_YEAR = { monthly: 12, quarterly: 4 };
const SEASONAL_ABOVE = 0.3; // the autocorrelation at a year's lag

export const rejected = ({ p_value: p }) => p != null && p < REJECTED_BELOW;
const dependent = (row) => rejected(row.ljung_box) || rejected(row.box_pierce);
const seasonal = (row, own) => row.autocorrelations[LAG_OF_A_YEAR[own?.frequency] - 1] > SEASONAL_ABOVE;

const REMEDIES = [
  {
    name: "Alike from year to year",
    applies: (row, own) => dependent(row) && seasonal(row, own),
    advice:
      "The series may not be seasonally adjusted, so an ordinary season is read as news. Import the adjusted " +
      "series, or give the indicator `seasonal = true`.",
  },
  {
    name: "Not independent",
    applies: (row, own) => dependent(row) && !seasonal(row, own),
    advice:
      "Part of each surprise could have been foreseen. Check the series’ `transform`: one that trends needs " +
      "`log_diff` or `diff`. If that is right, try more lags, or a later `start`.",
  },
  {
    name: "Not normal",
    applies: (row) => rejected(row.bowman_shenton),
    advice:
      "A few errors are very large, as is usual with a strike or a crisis. That harms the interval more than the " +
      "estimate. Look for a mistyped value in the series, and put a crisis under `exclude`.",
  },
  {
    name: "Uneven variance",
    applies: (row) => rejected(row.heteroscedasticity),
    advice:
      "The series is calmer or wilder than it used to be, so its releases get too little weight or too much. " +
      "Try a later `start`, which fits the model to recent years.",
  },
];

/** Null if no test is failed. */
export function remedies({ model, series, titleOf }, rows) {
  const items = REMEDIES.flatMap(({ name, applies, advice }) => {
    const names = rows.filter((row) => applies(row, series.get(row.series))).map((row) => titleOf(row.series));
    const which = names.length > MOST_NAMED ? `${names.length} of ${rows.length} series` : names.join(", ");
    return names.length ? [h("div", h("dt", name, h("small.detail", which)), h("dd", quoted(advice)))] : [];
  });
  const note =
    "Even a correct model fails one test in twenty, and long samples show up small faults. Act first on the target " +
    `and on the series that move it most. Keep a change only if \`daycast backtest ${model.id}\` improves.`;
  return items.length
    ? section({ heading: "What to do about a marked p-value", note: quoted(note) }, h("dl.remedies", items))
    : null;
}
