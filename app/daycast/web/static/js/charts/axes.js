// Ticks that fall on calendar days, months and years, and value ticks that share their decimals.

import { DAY, dayAndMonth, periodName, toDay } from "../days.js";
import { number } from "../format.js";

const [TICK_WIDTH, NAME_WIDTH] = [50, 36];
const FONT = '13px "Source Sans", system-ui, sans-serif';

/** The present value of a colour of the theme, such as "--accent". */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

function calendarTicks(first, last, width) {
  const daysEach = (last - first) / DAY / Math.max(2, width / TICK_WIDTH);
  const ticks = [];
  const days = [1, 2, 7].find((step) => step >= daysEach);
  if (days) {
    for (let day = Math.ceil(first / DAY / days) * days; day * DAY <= last; day += days) ticks.push(day * DAY);
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 240].find((step) => step * 30.4 >= daysEach) ?? 600;
  const year = new Date(first * 1000).getUTCFullYear();
  for (let month = Math.floor((12 * year) / months) * months; ; month += months) {
    const tick = Date.UTC(Math.floor(month / 12), month % 12) / 1000;
    if (tick > last) return ticks;
    if (tick >= first) ticks.push(tick);
  }
}

function calendarLabels(ticks) {
  const days = ticks.map(toDay);
  if (days.length > 1 && days.every((day) => day.endsWith("-01-01"))) return days.map((day) => day.slice(0, 4));
  const monthly = days.every((day) => day.endsWith("-01"));
  return days.map((day, i) => {
    const name = monthly ? periodName(day.slice(0, 7)).slice(0, 3) : dayAndMonth(day);
    return days[i - 1]?.slice(0, 4) === day.slice(0, 4) ? name : `${name}\n${day.slice(0, 4)}`;
  });
}

/** Round values between two, for a picture. On the screen uPlot chooses them. */
export function valueTicks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 8));
  const step = [1, 2, 5, 10].map((size) => size * power).find((size) => (high - low) / size <= 8);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

export function valueLabels(ticks) {
  const largest = Math.max(...ticks.map(Math.abs));
  const [scale, suffix] = largest >= 1e9 ? [1e9, "bn"] : largest >= 1e6 ? [1e6, "m"] : [1, ""];
  const scaled = ticks.map((tick) => tick / scale);
  const exact = (digits) => scaled.every((tick) => Math.abs(tick - Number(tick.toFixed(digits))) < 1e-9);
  const digits = [0, 1, 2, 3, 4, 5].find(exact) ?? 6;
  return scaled.map((tick) => number(tick, digits) + (tick ? suffix : ""));
}

/** Every so many of the points themselves, as many as have room for their names. */
function namedTicks(x, width) {
  const step = Math.ceil(x.length / Math.max(2, width / NAME_WIDTH));
  return x.filter((_, i) => (x.length - 1 - i) % step === 0);
}

/** With `names`, the points `x` are labelled in place of the calendar. */
export const timeTicks = ({ x, names }, first, last, width) =>
  names ? namedTicks(x, width) : calendarTicks(first, last, width);

export const timeLabels = ({ x, names }, ticks) =>
  names ? ticks.map((tick) => names[x.indexOf(tick)]) : calendarLabels(ticks);

/** uPlot's options for the two axes. */
export function axes(spec) {
  const shared = { font: FONT, stroke: () => colour("--muted") };
  return [
    {
      ...shared,
      size: 42,
      gap: 3,
      lineGap: 1.15,
      grid: { show: false },
      ticks: { size: 4, width: 1, stroke: () => colour("--edge") },
      border: { show: true, width: 1, stroke: () => colour("--edge") },
      splits: (plot, _, first, last) => timeTicks(spec, first, last, plot.width - 60),
      values: (_, ticks) => timeLabels(spec, ticks),
    },
    {
      ...shared,
      size: (_, labels) => Math.max(48, 6 + 6.7 * Math.max(0, ...(labels ?? []).map((label) => label.length))),
      gap: 6,
      space: 30,
      grid: { width: 1, stroke: () => colour("--grid") },
      ticks: { show: false },
      values: (_, ticks) => valueLabels(ticks),
    },
  ];
}

export const labelFont = (ratio) => FONT.replace("13", 13 * ratio);
