// What each member of a pool says, and how much it counts.

import { list } from "../api.js";
import { isYear } from "../context.js";
import { periodName } from "../days.js";
import { h } from "../dom.js";
import { amount, capital, NONE, number } from "../format.js";
import { csv, section } from "./blocks.js";
import { interval, settled } from "./common.js";
import { named, ranges, table } from "./table.js";

export async function members(context) {
  const { model, estimate, day, modelUrl, nameOf } = context;
  const { target, unit } = estimate;
  const address = modelUrl("members", { target, as_of: day });
  const rows = [...(await list(address)), { ...estimate, weight: 1 }];
  const range = ranges(rows);
  const family = (row) => model.settings.members.find((own) => own.name === row.member).family;
  const name = (row) => (row.member ? named(row.member, `${family(row)} model`) : "The pool");
  return section(
    {
      heading: `The pool’s members, ${periodName(target, true)}`,
      note: `${nameOf(model)}. ${capital(unit)}.`,
      tools: csv(address, `${model.id}-${target}-members`),
    },
    table(
      "The pool’s members",
      [
        { head: "Member", cell: name },
        { head: "Weight", figure: true, cell: (row) => `${number(100 * row.weight, 0)}%` },
        {
          head: "Estimate",
          figure: true,
          cell: (row) => [h("strong", amount(row.mean, unit)), h("small.detail.narrow", interval(row))],
        },
        { head: "90% interval", figure: true, wide: true, cell: (row) => (settled(row) ? NONE : interval(row)) },
        { head: h("span.unseen", "The interval drawn"), wide: true, graphic: true, cell: range },
      ],
      rows,
      { current: (row) => !row.member },
    ),
    h(
      "p.footnote",
      "Weights are learnt at each fit, from the errors that the members made in real time. ",
      "There is one set for the period that is due, and another for later ones.",
      isYear(target) && " Those shown are for the year’s last period.",
    ),
  );
}
