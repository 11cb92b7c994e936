// Numbers as they are printed: a true minus sign, thousands commas, and no sign on a zero.

export const NONE = "–";
const formats = new Map();

export function number(value, digits = 2, signed = false) {
  if (value == null || !Number.isFinite(value)) return NONE;
  if (Math.abs(value) >= 1e15) return value.toExponential(2).replaceAll("-", "−");
  const key = `${digits} ${signed}`;
  if (!formats.has(key)) {
    const signDisplay = signed ? "exceptZero" : "negative";
    formats.set(
      key,
      new Intl.NumberFormat("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay }),
    );
  }
  return formats.get(key).format(value).replace("-", "−");
}

export const signed = (value, digits = 2) => number(value, digits, true);

/** The decimals that show `figures` significant ones. */
export function digitsFor(value, figures) {
  if (!value || !Number.isFinite(value)) return figures - 1;
  return Math.min(10, Math.max(0, figures - 1 - Math.floor(Math.log10(Math.abs(value)))));
}

export const significant = (value, figures = 3) => number(value, digitsFor(value, figures));

/** The decimals, at most four, that a set of published values is written with. */
export function publishedDigits(values) {
  const fits = (digits) =>
    values.every((value) => value == null || Math.abs(value - Number(value.toFixed(digits))) < 1e-9);
  return [0, 1, 2, 3].find(fits) ?? 4;
}

/** The decimals to read a series' values with: as published, but to no more than five figures of a typical one. */
export function sensibleDigits(values) {
  const sizes = values.filter(Boolean).map(Math.abs);
  const typical = sizes.sort((a, b) => a - b)[sizes.length >> 1] ?? 0;
  if (typical && typical < 0.01) return digitsFor(typical, 3);
  return Math.min(publishedDigits(values), digitsFor(typical, 5));
}

export const isPercent = (unit) => Boolean(unit?.startsWith("percent"));

/** An estimate: "2.31%" or "−0.42". */
export const amount = (value, unit, digits = 2) =>
  number(value, digits) + (isPercent(unit) && value != null ? "%" : "");

export const isChange = (unit) => Boolean(unit?.startsWith("change"));

/** What a unit says beyond "percent" or "change", such as "annualised" or "of the aggregate". */
export const basis = (unit) => unit?.match(/^(?:percent|change),? (.+)/)?.[1] ?? null;

/** What a difference between two estimates is counted in. */
export const points = (unit) => (isPercent(unit) ? "percentage points" : "points");

/** A value as a model reads it: a growth rate or a change with its sign, or a level. */
export function reading(value, unit, like = value) {
  if (value == null) return NONE;
  if (isPercent(unit)) return `${signed(value)}%`;
  const size = Math.abs(like ?? value);
  return number(value, size >= 1000 ? 0 : size >= 100 ? 1 : 2, isChange(unit));
}

/** A probability, which is never rounded to certainty. */
export const chance = (p) => (p == null ? NONE : p < 0.005 ? "<1%" : p > 0.995 ? ">99%" : `${number(100 * p, 0)}%`);

export const count = (n, noun, plural = `${noun}s`) => `${number(n, 0)} ${n === 1 ? noun : plural}`;

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The items by key, in order of first appearance. */
export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
