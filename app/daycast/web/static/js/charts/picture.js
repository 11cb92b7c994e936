// A chart as a PNG or SVG file that stands on its own: with its title, key and source, at one size on any screen.

import { longDay } from "../days.js";
import { byId, h, save } from "../dom.js";
import { colour, timeLabels, timeTicks, valueLabels, valueTicks } from "./axes.js";
import { diamonds, paint, zeroLine } from "./layers.js";
import { specOf, timeRange, valueRange } from "./plot.js";
import { SvgCanvas } from "./svg-canvas.js";

const RATIO = 2; // a PNG has twice the pixels, for print. All lengths below are in those
const [WIDTH, MARGIN, LINE, CHART_HEIGHT] = [1920, 48, 44, 680];
// An SVG's reader may lack the page's fonts, and would then overrun widths that were measured in them.
const font = (size, weight = 400) => `${weight} ${size * RATIO}px Arial, Helvetica, sans-serif`;

/**
 * Buttons that save the chart with this id. `title` and `note` stand above it, and the file is called `name`.
 * It is marked as `simulated` if the model is, unless that is given.
 */
export function pictures(context, id, { title, note, name, simulated = context.model?.simulated, day = context.day }) {
  const credit = `${simulated ? "Simulated data. " : ""}Daycast, as of ${longDay(day)}.`;
  return ["PNG", "SVG"].map((kind) => {
    const file = `${name}.${kind.toLowerCase()}`;
    const onclick = () => picture(kind, specOf(byId(id)), { title, note, credit }).toBlob((blob) => save(blob, file));
    const attributes = { id: `${id}-${kind}`, type: "button", onclick, "aria-label": `${kind}: ${file}` };
    return h("button.plain.download", attributes, kind);
  });
}

function picture(kind, spec, { title, note, credit }) {
  const canvas = h("canvas");
  const ruler = canvas.getContext("2d");
  const words = (text, style) => flow(ruler, style, text.split(" "), (word) => `${word} `).map((row) => row.items);
  const heads = [
    ...words(title, font(18, 700)).map((row) => [row.join(" "), font(18, 700), "--ink"]),
    ...words(note ?? "", font(13)).map((row) => [row.join(" "), font(13), "--muted"]),
  ];
  const keys = flow(ruler, font(13), (spec.keys ?? []).filter(Boolean), ([label]) => label, 76);
  const top = MARGIN + LINE * (heads.length + keys.length) + 48;
  const height = top + CHART_HEIGHT + 170;
  const svg = kind === "SVG" && new SvgCanvas(WIDTH, height, RATIO);
  const ctx = svg || Object.assign(canvas, { width: WIDTH, height }).getContext("2d");

  ctx.fillStyle = colour("--paper");
  ctx.fillRect(0, 0, WIDTH, height);
  heads.forEach(([text, style, ink], i) => write(ctx, text, MARGIN, MARGIN + LINE * (i + 0.5), { style, ink }));
  keys.forEach(({ items, starts }, i) =>
    items.forEach((key, k) => drawKey(ctx, key, MARGIN + starts[k], MARGIN + LINE * (heads.length + i + 0.7))),
  );
  drawChart(ctx, spec, top);
  write(ctx, credit, MARGIN, height - MARGIN, { style: font(12) });
  return svg || canvas;
}

/** Items in rows that fit the picture, each with where it starts. */
function flow(ruler, style, items, textOf, extra = 0) {
  ruler.font = style;
  const rows = [];
  let reached = Infinity;
  for (const item of items) {
    const width = ruler.measureText(textOf(item)).width + extra;
    if (reached + width > WIDTH - 2 * MARGIN) {
      rows.push({ items: [], starts: [] });
      reached = 0;
    }
    rows.at(-1).items.push(item);
    rows.at(-1).starts.push(reached);
    reached += width;
  }
  return rows;
}

function write(ctx, text, x, y, { style = font(13), ink = "--muted", align = "left" } = {}) {
  Object.assign(ctx, { font: style, fillStyle: colour(ink), textAlign: align, textBaseline: "middle" });
  ctx.fillText(text, x, y);
}

function dot(ctx, x, y) {
  ctx.beginPath();
  ctx.arc(x, y, 3.5 * RATIO, 0, 2 * Math.PI);
  ctx.fill();
}

function drawKey(ctx, [label, ink, shape = "box"], x, y) {
  ctx.fillStyle = colour(ink);
  if (shape === "box") ctx.fillRect(x + 8, y - 11, 22, 22);
  else if (shape === "line") ctx.fillRect(x, y - 2, 30, 4);
  else if (shape === "dashed") for (const start of [x, x + 18]) ctx.fillRect(start, y - 2, 12, 4);
  else if (shape === "dot") dot(ctx, x + 19, y);
  else diamonds([[x + 19, y]], ink)({ ctx, ratio: RATIO, valToPos: (value) => value });
  write(ctx, label, x + 42, y);
}

/** Layers take what is made here for uPlot's own chart. */
function drawChart(ctx, spec, top) {
  const { lines = [], band, under = [], over = [] } = spec;
  const [[first, last], [min, max]] = [timeRange(spec), valueRange(spec)];
  const levels = valueTicks(min, max);
  const names = valueLabels(levels);
  ctx.font = font(13);
  const left = MARGIN + 16 + Math.max(...names.map((name) => ctx.measureText(name).width));
  const bbox = { left, top, width: WIDTH - MARGIN - left, height: CHART_HEIGHT };
  const bottom = top + CHART_HEIGHT;
  const xOf = (value) => left + (bbox.width * (value - first)) / (last - first);
  const yOf = (value) => bottom - (CHART_HEIGHT * (value - min)) / (max - min);
  const valToPos = (value, axis) => (axis === "x" ? xOf : yOf)(value);
  const chart = { ctx, bbox, valToPos, ratio: RATIO, ceiling: top - 20 * RATIO, scales: { y: { min, max } } };

  levels.forEach((level, i) => {
    ctx.fillStyle = colour("--grid");
    ctx.fillRect(left, Math.round(yOf(level)), bbox.width, RATIO);
    write(ctx, names[i], left - 12, yOf(level), { align: "right" });
  });
  const ticks = timeTicks(spec, first, last, (0.8 * bbox.width) / RATIO);
  timeLabels(spec, ticks).forEach((label, i) => {
    label.split("\n").forEach((row, k) => write(ctx, row, xOf(ticks[i]), bottom + 28 + 32 * k, { align: "center" }));
    ctx.fillStyle = colour("--edge");
    ctx.fillRect(Math.round(xOf(ticks[i])), bottom, RATIO, 4 * RATIO);
  });
  ctx.fillRect(left, bottom, bbox.width, RATIO);

  const placed = (values) => values.map((value, i) => (value == null ? null : [xOf(spec.x[i]), yOf(value)]));
  const marks = () => {
    ctx.beginPath();
    ctx.rect(left, top, bbox.width, CHART_HEIGHT);
    ctx.clip();
    if (band) drawBand(ctx, placed(band.upper), placed(band.lower), band.stepped);
    for (const line of lines) drawLine(ctx, placed(line.values), line);
  };
  paint(chart, [...under, zeroLine, marks, ...over]);
}

/** The points that a line passes, with null for a gap. A stepped one holds each value until the next. */
const corners = (points, stepped) =>
  points.flatMap((point, i) => (stepped && point && points[i - 1] ? [[point[0], points[i - 1][1]], point] : [point]));

function drawBand(ctx, upper, lower, stepped) {
  ctx.beginPath();
  for (const point of [...corners(upper, stepped), ...corners(lower, stepped).reverse()])
    if (point) ctx.lineTo(...point);
  ctx.fillStyle = colour("--band");
  ctx.fill();
}

function drawLine(ctx, points, { colour: ink, width = 2, dash = [], stepped, dots, tipped }) {
  Object.assign(ctx, { strokeStyle: colour(ink), fillStyle: colour(ink), lineWidth: width * RATIO, lineJoin: "round" });
  ctx.setLineDash(dash.map((length) => length * RATIO));
  ctx.beginPath();
  corners(points, stepped).forEach((point, i, all) => point && ctx[all[i - 1] ? "lineTo" : "moveTo"](...point));
  ctx.stroke();
  const known = points.filter(Boolean);
  for (const point of dots ? known : tipped || known.length === 1 ? known.slice(-1) : []) dot(ctx, ...point);
}
