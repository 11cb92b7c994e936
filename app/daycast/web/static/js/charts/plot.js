// A chart over time, on uPlot, that can be read with a pointer, a finger or the arrow keys.

import { DAY } from "../days.js";
import { announce, fill, h } from "../dom.js";
import { axes, colour } from "./axes.js";
import { paint, zeroLine } from "./layers.js";
import { legend } from "./legend.js";

const specs = new WeakMap();

/** What the chart in this element was made from. */
export const specOf = (holder) => specs.get(holder);

/**
 * keys     the entries of its legend
 * x        seconds, rising
 * names    a label for each of x, in place of the calendar's ticks
 * lines    [{values, colour, width, dash, stepped, dots, tipped}]; a tipped line has a dot at its end
 * band     {lower, upper, stepped}
 * under    layers behind the lines, and `over` those in front
 * range    the ends of the time axis, if not those of x
 * headroom pixels above the chart, for a label
 * include  values that the vertical axis must reach; with `only`, it reaches no others
 * read     the position's readout, as elements
 * summary  what the chart shows, for those who cannot see it
 * onzoom   called with the ends of a span that the reader drags across
 */
export function plot(spec) {
  const readout = h("div.readout", { hidden: true });
  const label = `${spec.summary} The arrow keys read its values.`;
  const holder = h("div.plot", { id: spec.id, class: spec.size, tabindex: 0, role: "img", "aria-label": label });
  let chart = null;

  const redraw = () => chart.redraw(true, true);
  const observer = new ResizeObserver(() => {
    const size = { width: holder.clientWidth, height: holder.clientHeight };
    if (!holder.isConnected) {
      if (!chart) return;
      observer.disconnect();
      removeEventListener("themechange", redraw);
      chart.destroy();
    } else if (chart) {
      chart.setSize(size);
    } else {
      chart = new uPlot({ ...size, ...options(spec, holder, readout) }, columns(spec), holder);
      chart.over.append(readout);
      addEventListener("themechange", redraw);
      listen(chart, spec, holder, readout);
    }
  });
  observer.observe(holder);
  specs.set(holder, spec);
  return [spec.keys && legend(...spec.keys), holder];
}

function columns({ x, lines = [], band }) {
  const values = [...(band ? [band.upper, band.lower] : []), ...lines.map((line) => line.values)];
  return [x, ...(values.length ? values : [x.map(() => null)])];
}

function options(spec, holder, readout) {
  const { x, lines = [], band, under = [], over = [] } = spec;
  const paths = (stepped) => (stepped ? { paths: uPlot.paths.stepped({ align: 1 }) } : { pxAlign: 0 });
  const edge = { width: 0, stroke: "transparent", points: { show: false }, ...paths(band?.stepped) };
  const drawn = lines.map((line) => ({
    stroke: () => colour(line.colour),
    width: line.width ?? 2,
    dash: line.dash?.map((length) => length * uPlot.pxRatio),
    points: {
      show: Boolean(line.dots) || x.length === 1,
      filter: () => (line.tipped ? [line.values.findLastIndex((value) => value != null)] : null),
      size: 7,
      width: 0,
      fill: () => colour(line.colour),
    },
    ...paths(line.stepped),
  }));
  const series = [...(band ? [{ ...edge }, { ...edge }] : []), ...drawn];
  return {
    padding: [spec.headroom ?? 8, 16, 0, 0],
    legend: { show: false },
    axes: axes(spec),
    series: [{}, ...(series.length ? series : [edge])],
    bands: band ? [{ series: [1, 2], fill: () => colour("--band") }] : [],
    scales: {
      x: { time: false, range: timeRange(spec) },
      y: { range: () => valueRange(spec) },
    },
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: Boolean(spec.onzoom), y: false, setScale: false, dist: 8 },
      bind: { dblclick: () => null },
      move: (chart, left, top) => [left < 0 ? left : chart.valToPos(x[chart.posToIdx(left)], "x"), top],
    },
    hooks: {
      drawAxes: [(chart) => paint(chart, [...under, zeroLine])],
      draw: [(chart) => paint(chart, over), () => (holder.dataset.drawn = x.length)],
      setCursor: [(chart) => show(chart, spec, readout)],
      setSelect: [
        ({ select, posToVal }) =>
          select.width && spec.onzoom(posToVal(select.left, "x"), posToVal(select.left + select.width, "x")),
      ],
    },
  };
}

export function timeRange({ x, range: [first, last] = [x[0], x.at(-1)] }) {
  return first < last ? [first, last] : [first - 3 * DAY, last + 3 * DAY];
}

export function valueRange(spec) {
  const known = [spec.only ? [] : columns(spec).slice(1), spec.include ?? []].flat(2).filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((end) => known.reduce((a, b) => end(a, b), known[0] ?? 0));
  const room = 0.08 * (high - low) || 0.01 * Math.abs(high) || 1;
  return [low - room, high + room];
}

function show(chart, spec, readout) {
  const { idx, left } = chart.cursor;
  readout.hidden = idx == null;
  if (idx == null) return;
  fill(readout, spec.read(idx));
  const [room, width] = [chart.over.clientWidth, readout.offsetWidth];
  const beside = left + 12 + width <= room ? left + 12 : left - 12 - width;
  readout.style.left = `${Math.max(-chart.over.offsetLeft, beside)}px`;
}

function listen(chart, { x }, holder, readout) {
  const rest = (i) => chart.setCursor({ left: Math.max(0, chart.valToPos(x[i], "x")), top: 10 });
  holder.addEventListener("blur", () => chart.setCursor({ left: -10, top: -10 }));
  holder.addEventListener("keydown", (event) => {
    if (event.key === "Escape") chart.setCursor({ left: -10, top: -10 });
    const stride = Math.ceil(x.length / 20);
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -stride, PageDown: stride, Home: -Infinity, End: Infinity }[
      event.key
    ];
    if (!step || event.altKey || event.metaKey) return;
    event.preventDefault();
    const from = chart.cursor.idx ?? (step < 0 ? x.length : -1);
    rest(Math.min(x.length - 1, Math.max(0, from + step)));
    announce(readout.innerText.replaceAll("\n", ", "));
  });
  chart.over.addEventListener("pointermove", (event) => {
    if (event.pointerType === "touch") chart.setCursor({ left: Math.max(0, event.offsetX), top: 10 });
  });
}
