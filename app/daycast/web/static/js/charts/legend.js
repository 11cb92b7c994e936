// Keys to a chart, and the rows of its readout.

import { h } from "../dom.js";

/** A sample of a mark: "box", "line", "dashed", "dot" or "diamond". */
export const swatch = (colour, shape = "box") =>
  h("span.swatch", { class: shape, style: { "--colour": `var(${colour})` }, "aria-hidden": "true" });

/** Entries are [label, colour, shape]; false ones are left out. */
export const legend = (...entries) =>
  h(
    "ul.legend",
    entries.filter(Boolean).map(([label, colour, shape]) => h("li", swatch(colour, shape), label)),
  );

/** A readout: a heading, then [label, value, colour] for each row that is not false. */
export const readout = (heading, ...rows) => [
  h("strong", heading),
  rows
    .filter(Boolean)
    .map(([label, value, colour]) => h("div", h("span", colour && swatch(colour), label), h("span", value))),
];
