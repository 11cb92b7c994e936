// The what-if form. Its rows live in the address as series.1, period.1 and one of value.1, change.1, percent_change.1.

import { periodName } from "../days.js";
import { fill, h } from "../dom.js";
import { groupBy, number, sensibleDigits, signed } from "../format.js";
import { go, to } from "../route.js";
import { select } from "./blocks.js";
import { levelDigits, typicalImpact } from "./calendar-table.js";

const WAYS = { change: "a change of", percent_change: "a percent change of", value: "a level of" };
const MOST_ROWS = 12;

/** A typed number, or NaN. A comma counts only between thousands, so that "1,5" is never read as 15. */
export function parse(text) {
  const plain = text.trim().replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(plain)) return Number(plain.replaceAll(",", ""));
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(plain) ? Number(plain) : NaN;
}

/** The rows in an address, each {series, period, way, text}. */
export function rowsOf(route) {
  const rows = [];
  for (let n = 1; route[`series.${n}`] && n <= MOST_ROWS; n++) {
    const way = Object.keys(WAYS).find((own) => route[`${own}.${n}`]);
    rows.push({ series: route[`series.${n}`], period: route[`period.${n}`], way, text: route[`${way}.${n}`] ?? "" });
  }
  return rows;
}

/** `outlook()` gives the present context and the calendar's rows, which a live update replaces under the form. */
export function scenarioForm(given, outlook) {
  const rows = [];
  const holder = h("div.rows");
  const add = (row) => {
    const made = formRow(row, outlook, () => {
      rows.splice(rows.indexOf(made), 1);
      arrange();
      more.focus();
    });
    rows.push(made);
    arrange();
    return made;
  };
  const arrange = () => {
    fill(
      holder,
      rows.map((row, i) => row.placed(i + 1, rows.length > 1)),
    );
    more.hidden = rows.length >= MOST_ROWS;
  };
  const suggest = () => ({
    series: suggestion(
      outlook(),
      rows.map((row) => row.read().series),
    ),
    text: "",
  });
  const more = h("button.plain", { type: "button", onclick: () => add(suggest()).focus() }, "Add another release");

  const onsubmit = (event) => {
    event.preventDefault();
    if (
      !rows
        .toReversed()
        .map((row) => row.check())
        .every(Boolean)
    )
      return;
    const entries = rows
      .map((row) => row.read())
      .flatMap(({ series, period, way, text }, i) => [
        [`series.${i + 1}`, series],
        [`period.${i + 1}`, period],
        [`${way}.${i + 1}`, parse(text)],
      ]);
    go(to("what-if", Object.fromEntries(entries)));
  };
  (given.length ? given : [suggest()]).forEach(add);
  const element = h(
    "form",
    { onsubmit, novalidate: true },
    holder,
    h("div.actions", h("button.primary", { id: "run" }, "Work it out"), more),
  );
  return { element, update: () => rows.forEach((row) => row.hint()) };
}

/** The series, other than the target's own, whose next release could move the estimate most. */
function suggestion({ context, coming }, taken) {
  const free = (id) => id !== context.model.nowcasts && !taken.includes(id);
  const size = (row) => typicalImpact(row) ?? 0;
  return (
    coming.filter((row) => free(row.series)).sort((a, b) => size(b) - size(a))[0]?.series ?? context.model.series[0]
  );
}

function formRow(row, outlook, remove) {
  const { context } = outlook();
  const known = [...new Set([...context.model.series, row.series])].sort((a, b) =>
    context.titleOf(a).localeCompare(context.titleOf(b)),
  );
  const groups = [...groupBy(known, (id) => context.series.get(id)?.category ?? "Other")].sort((a, b) =>
    a[0].localeCompare(b[0]),
  );
  const next = () => outlook().coming.findLast((own) => own.series === series.value);
  const usualWay = () =>
    next()?.reading_unit?.startsWith("percent")
      ? "percent_change"
      : next()?.reading_unit === "change"
        ? "change"
        : "value";

  const series = select(
    {},
    groups.map(([group, ids]) => [group, ids.map((id) => [id, context.titleOf(id)])]),
    row.series,
  );
  const period = h("input", { value: row.period ?? next()?.period, autocomplete: "off", spellcheck: "false" });
  const way = select({}, Object.entries(WAYS), row.way ?? usualWay());
  const value = h("input", { value: row.text, autocomplete: "off" });
  const [note, fault, unit] = [h("span"), h("p.fault", { role: "alert", hidden: true }), h("span")];
  const drop = h("button.plain", { type: "button", onclick: remove }, "Remove");
  const element = h(
    "fieldset",
    h("label", "If", series),
    h("label", "for the period", period),
    h("label", "comes in at", way),
    h("label", unit, value),
    fault,
    h("p", note, drop),
  );

  const units = () => outlook().context.series.get(series.value)?.units ?? "the series’ own units";
  function hint() {
    const expected = outlook().coming.find((own) => own.series === series.value && own.period === period.value.trim());
    fill(unit, way.value === "percent_change" ? "percent, not annualised" : units());
    fill(note, describe(expected, next(), way.value));
  }
  series.addEventListener("change", () => {
    [period.value, way.value] = [next()?.period ?? "", usualWay()];
    hint();
  });
  period.addEventListener("input", hint);
  way.addEventListener("change", hint);
  hint();

  return {
    hint,
    focus: () => series.focus(),
    read: () => ({ series: series.value, period: period.value.trim(), way: way.value, text: value.value }),
    placed(n, removable) {
      element.setAttribute("aria-label", `Release ${n}`);
      Object.entries({ series, period, way, value }).forEach(([name, input]) => (input.id = `${name}-${n}`));
      drop.hidden = !removable;
      return element;
    },
    check() {
      fault.hidden = !isNaN(parse(value.value));
      value.setAttribute("aria-invalid", !fault.hidden);
      if (!fault.hidden)
        fill(
          fault,
          `Enter a plain number, such as 300 or −0.4, in ${way.value === "percent_change" ? "percent" : units()}.`,
        );
      if (!fault.hidden) value.focus();
      return fault.hidden;
    },
  };
}

function describe(row, next, way) {
  if (!row) return next ? `The next period due is ${periodName(next.period)}, written ${next.period}.` : "";
  if (row.expected == null) return `The newest value is ${number(row.previous, sensibleDigits([row.previous]))}.`;
  const digits = levelDigits(row);
  const [previous, deviation] = [number(row.previous, digits), number(row.standard_deviation, digits)];
  // For a revision, `previous` is this period's own value and says nothing of its change.
  if (way === "value" || row.kind === "revision" || (way === "percent_change" && row.previous <= 0)) {
    return (
      `The model expects a level of ${number(row.expected, digits)}, give or take ${deviation}. ` +
      `The newest value is ${previous}.`
    );
  }
  if (way === "change")
    return (
      `The model expects ${signed(row.expected - row.previous, digits)}, give or take ${deviation}, ` +
      `from ${previous}.`
    );
  const [growth, doubt] = [row.expected - row.previous, row.standard_deviation].map(
    (size) => (100 * size) / row.previous,
  );
  return `The model expects ${signed(growth)}%, give or take ${number(doubt)}, from ${previous}.`;
}
