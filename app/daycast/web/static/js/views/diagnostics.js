// Whether a model fits: its parameters, tests on its forecast errors, and the fits that it has had.

import { get } from "../api.js";
import { longDay, shortDay } from "../days.js";
import { h } from "../dom.js";
import { capital, digitsFor, NONE, number } from "../format.js";
import { empty, facts, section, title } from "../parts/blocks.js";
import { seriesLink } from "../parts/common.js";
import { rejected, REJECTED_BELOW, remedies } from "../parts/remedies.js";
import { badge, named, table } from "../parts/table.js";

export default async function diagnostics(context) {
  const { model, day } = context;
  const found = await get(context.modelUrl("diagnostics", { as_of: day }));
  return [
    title(
      "Diagnostics",
      `${context.nameOf(model)}: the parameters in force on ${longDay(day)}, and how they fare on that day’s data.`,
    ),
    facts(
      ["Parameter version", number(found.parameter_version, 0)],
      ["Fitted as of", shortDay(found.fitted_as_of)],
      ["Log-likelihood", number(found.loglike, 1)],
      ["Observations", number(found.observations, 0)],
      ["Iterations", number(found.iterations, 0)],
    ),
    found.warnings.length > 0 &&
      section(
        { heading: "Warnings from the fit" },
        h(
          "ul.warnings",
          found.warnings.map((text) => h("li", capital(text))),
        ),
      ),
    section(
      {
        heading: "Tests on the forecast errors",
        note:
          "If the model is right, each series’ standardised one-step errors are independent and normal. " +
          `The figures are p-values; an asterisk marks one below ${REJECTED_BELOW}.`,
      },
      found.innovations.length
        ? tests(context, found.innovations)
        : empty("No series has enough observations to be tested."),
    ),
    remedies(context, found.innovations),
    h(
      "div.columns.even",
      section(
        { heading: "Parameters" },
        found.parameters.length ? parameters(found.parameters) : empty("This fit reports no parameters."),
      ),
      section(
        { heading: "Fits" },
        fits(
          model.versions.filter((version) => version.as_of <= (context.asOf ?? context.status.today)),
          found.parameter_version,
        ),
      ),
    ),
  ];
}

function pValue(outcome) {
  const { p_value: p, statistic } = outcome;
  const text = p != null && p < 0.001 ? "<0.001" : number(p, 3);
  return h(
    "span",
    { class: rejected(outcome) ? "flagged" : null, title: `Statistic ${number(statistic)}` },
    text,
    h("span.mark", rejected(outcome) && "*"),
  );
}

const test = (head, by, name, wide = false) => ({
  head: [head, h("small.detail", by)],
  figure: true,
  wide,
  cell: (row) => pValue(row[name]),
});

const tests = (context, rows) =>
  table(
    "Tests on the forecast errors",
    [
      { head: "Series", cell: (row) => seriesLink(context, row.series) },
      { head: "Errors", figure: true, wide: true, cell: (row) => number(row.observations, 0) },
      {
        head: ["Autocorrelation", h("small.detail", "at lag 1")],
        figure: true,
        wide: true,
        cell: (row) => number(row.autocorrelations[0]),
      },
      test("Independent", "Ljung-Box", "ljung_box"),
      test("Independent", "Box-Pierce", "box_pierce", true),
      test("Normal", "Bowman-Shenton", "bowman_shenton"),
      test("Even variance", "H test", "heteroscedasticity"),
    ],
    rows,
  );

function parameters(rows) {
  const digits = (row) =>
    Math.max(Math.abs(row.value) < 100 ? 3 : 1, Math.min(8, digitsFor(row.standard_error ?? row.value, 2)));
  return table(
    "Parameters",
    [
      { head: "Name", cell: (row) => h("code", row.name) },
      { head: "Estimate", figure: true, cell: (row) => number(row.value, digits(row)) },
      { head: "Standard error", figure: true, cell: (row) => number(row.standard_error, digits(row)) },
    ],
    rows,
    { first: 20 },
  );
}

function fits(versions, inForce) {
  const state = (row) =>
    row.number === inForce
      ? badge("In force", "good")
      : !row.converged
        ? badge("Did not converge", "bad")
        : row.superseded
          ? badge("Superseded")
          : "";
  return table(
    "Fits",
    [
      {
        head: "As of",
        cell: (row) => named(shortDay(row.as_of), `version ${row.number}`, row.scheduled ? "scheduled" : "on request"),
      },
      { head: "Log-likelihood", figure: true, cell: (row) => (row.loglike == null ? NONE : number(row.loglike, 1)) },
      { head: "State", figure: true, cell: state },
    ],
    versions.toReversed(),
    { first: 12 },
  );
}
