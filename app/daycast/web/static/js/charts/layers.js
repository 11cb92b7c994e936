// What a chart draws besides its lines. A layer is a function of the plot, in the canvas's own pixels.
// The plot is uPlot's, or a picture's: that has its own `ratio` of pixels, and a `ceiling` under its title.

import { colour, labelFont } from "./axes.js";

const xOf = (plot, value) => plot.valToPos(value, "x", true);
const yOf = (plot, value) => plot.valToPos(value, "y", true);
const ratioOf = (plot) => plot.ratio ?? uPlot.pxRatio;

/** Draw each layer within the plot and the room above it. */
export function paint(plot, layers) {
  const { ctx, bbox, ceiling = 0 } = plot;
  for (const layer of layers) {
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, ceiling, bbox.width, bbox.top + bbox.height - ceiling);
    ctx.clip();
    layer(plot);
    ctx.restore();
  }
}

/** Shade each [first, last]. */
export const shading =
  (spans, fill = "--shade") =>
  (plot) => {
    plot.ctx.fillStyle = colour(fill);
    for (const [first, last] of spans) {
      const [left, right] = [first, last].map((edge) => Math.round(xOf(plot, edge)));
      plot.ctx.fillRect(left, plot.bbox.top, Math.max(1, right - left), plot.bbox.height);
    }
  };

export function zeroLine(plot) {
  if (plot.scales.y.min > 0 || plot.scales.y.max < 0) return;
  plot.ctx.fillStyle = colour("--edge");
  plot.ctx.fillRect(plot.bbox.left, Math.round(yOf(plot, 0)), plot.bbox.width, Math.ceil(ratioOf(plot) / 2));
}

/** Name a span above the chart, between dotted rules. */
export const bracket = (first, last, label) => (plot) => {
  const { ctx, bbox, ceiling = 0 } = plot;
  const ratio = ratioOf(plot);
  ctx.strokeStyle = colour("--edge");
  ctx.lineWidth = ratio;
  ctx.setLineDash([ratio, 3 * ratio]);
  ctx.beginPath();
  for (const edge of [first, last]) {
    ctx.moveTo(Math.round(xOf(plot, edge)) + 0.5, label ? ceiling : bbox.top);
    ctx.lineTo(Math.round(xOf(plot, edge)) + 0.5, bbox.top + bbox.height);
  }
  ctx.stroke();
  if (!label) return;
  const left = Math.max(xOf(plot, first), bbox.left);
  const right = Math.min(xOf(plot, last), bbox.left + bbox.width);
  ctx.font = labelFont(ratio);
  if (ctx.measureText(label).width > right - left) return;
  Object.assign(ctx, { fillStyle: colour("--muted"), textAlign: "center", textBaseline: "top" });
  ctx.fillText(label, (left + right) / 2, ceiling + ratio);
};

/** Bars at `x`, one part for each of `stacks` ({colour, values}): gains stack upwards and losses downwards. */
export const stackedBars =
  (x, stacks, step, widest = 18) =>
  (plot) => {
    const ratio = ratioOf(plot);
    const width = Math.round(
      Math.min(widest * ratio, Math.max(2 * ratio, 0.86 * (xOf(plot, x[0] + step) - xOf(plot, x[0])))),
    );
    const [above, below] = [x.map(() => 0), x.map(() => 0)];
    for (const stack of stacks) {
      plot.ctx.fillStyle = colour(stack.colour);
      stack.values.forEach((value, i) => {
        if (!value) return;
        const reached = value > 0 ? above : below;
        const [from, to] = [reached[i], (reached[i] += value)].map((end) => Math.round(yOf(plot, end)));
        plot.ctx.fillRect(Math.round(xOf(plot, x[i]) - width / 2), from, width, to - from);
      });
    }
  };

/** The lowest and highest point that `stackedBars` reaches. */
export function stackedExtent(stacks) {
  const totals = (side) =>
    stacks[0].values.map((_, i) => stacks.reduce((total, { values }) => total + side(0, values[i] ?? 0), 0));
  return stacks.length ? [Math.min(...totals(Math.min)), Math.max(...totals(Math.max))] : [0, 0];
}

/** An upright stroke with a cap at either end, for each [x, low, high]. */
export const whiskers = (places) => (plot) => {
  const { ctx } = plot;
  const cap = 4 * ratioOf(plot);
  Object.assign(ctx, { strokeStyle: colour("--accent"), lineWidth: 1.5 * ratioOf(plot) });
  ctx.beginPath();
  for (const [at, ...ends] of places) {
    const [x, low, high] = [xOf(plot, at), ...ends.map((end) => yOf(plot, end))];
    ctx.moveTo(x, low);
    ctx.lineTo(x, high);
    for (const y of [low, high]) {
      ctx.moveTo(x - cap, y);
      ctx.lineTo(x + cap, y);
    }
  }
  ctx.stroke();
};

/** A diamond at each [x, y]. */
export const diamonds =
  (places, fill = "--ink") =>
  (plot) => {
    const { ctx } = plot;
    const reach = 5.5 * ratioOf(plot);
    Object.assign(ctx, { fillStyle: colour(fill), strokeStyle: colour("--paper"), lineWidth: ratioOf(plot) });
    for (const place of places) {
      const [x, y] = [xOf(plot, place[0]), yOf(plot, place[1])];
      ctx.beginPath();
      for (const [dx, dy] of [
        [0, -1],
        [1, 0],
        [0, 1],
        [-1, 0],
      ])
        ctx.lineTo(x + dx * reach, y + dy * reach);
      ctx.closePath();
      ctx.fill();
      ctx.stroke();
    }
  };
