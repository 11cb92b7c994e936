// Days as "2019-12-31" and periods as the API writes them. No time zone ever enters.

export const DAY = 86400;
const MONTHS = "January February March April May June July August September October November December".split(" ");

export const toSeconds = (day) => Date.parse(day) / 1000;
export const toDay = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 10);
export const addDays = (day, count) => toDay(toSeconds(day) + count * DAY);
export const daysBetween = (first, last) => Math.round((toSeconds(last) - toSeconds(first)) / DAY);
export const earlier = (a, b) => (a < b ? a : b);
export const isDay = (text) =>
  /^[12]\d{3}-\d\d-\d\d$/.test(text) && !isNaN(toSeconds(text)) && toDay(toSeconds(text)) === text;

const month = (text) => MONTHS[Number(text.slice(5, 7)) - 1];

/** "17 December 2019" */
export const longDay = (day) => `${Number(day.slice(8, 10))}\u00a0${month(day)} ${day.slice(0, 4)}`;

/** "17 Dec" */
export const dayAndMonth = (day) => `${Number(day.slice(8, 10))}\u00a0${month(day).slice(0, 3)}`;

/** "17 Dec 2019" */
export const shortDay = (day) => `${dayAndMonth(day)}\u00a0${day.slice(0, 4)}`;

/** "2019 Q4", "Dec 2019" or "17 Dec 2019"; `long` spells the month out. */
export function periodName(period, long = false) {
  if (/^\d{4}Q\d$/.test(period)) return period.replace("Q", "\u00a0Q");
  if (/^\d{4}-\d\d$/.test(period)) return `${month(period).slice(0, long ? undefined : 3)}\u00a0${period.slice(0, 4)}`;
  if (isDay(period)) return long ? longDay(period) : shortDay(period);
  return period;
}

/** A period's first month, counted from year 0, and its length in months; null for a day. */
function months(period) {
  const year = 12 * Number(period.slice(0, 4));
  if (period.length === 4) return [year, 12];
  if (period[4] === "Q") return [year + 3 * (period[5] - 1), 3];
  return period.length === 7 ? [year + (period.slice(5) - 1), 1] : null;
}

const monthStart = (count) => toDay(Date.UTC(Math.floor(count / 12), count % 12, 1) / 1000);

export const periodStart = (period) => (months(period) ? monthStart(months(period)[0]) : period);

export function periodEnd(period) {
  const span = months(period);
  return span ? addDays(monthStart(span[0] + span[1]), -1) : period;
}

/** The period so many after this one. A period written as a day is `days` long. */
export function shiftPeriod(period, count, days = 7) {
  const span = months(period);
  if (!span) return addDays(period, count * days);
  const start = monthStart(span[0] + count * span[1]);
  if (span[1] === 3) return `${start.slice(0, 4)}Q${(Number(start.slice(5, 7)) + 2) / 3}`;
  return start.slice(0, period.length);
}

/** "3 days", "5 months" or "4 years". */
export function duration(days) {
  const [count, unit] =
    days < 60 ? [days, "day"] : days < 730 ? [Math.round(days / 30.4), "month"] : [Math.round(days / 365), "year"];
  return `${count}\u00a0${unit}${count === 1 ? "" : "s"}`;
}

/** An instant in the reader's own time zone. */
export const moment = (instant) =>
  new Date(instant).toLocaleString("en-GB", {
    day: "numeric",
    month: "short",
    year: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    timeZoneName: "short",
  });
