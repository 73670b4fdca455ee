// The shape of a series' window at one time.

import { report } from "./embedded.js";
import { digits, formatShare, formatTime, formatValue } from "./format.js";
import { colour, plot, scaleFor } from "./plot.js";

/** Returns the edges of the bars, and each window's share in each bar. */
function bars(windows, { log, low, high }) {
  const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
  // Bars narrower than the clock's step would leave gaps between them.
  const count = log ? 30 : Math.max(Math.min(new Set(windows.flat()).size - 1, 20), 1);
  const width = (to(high) - to(low)) / count || Math.abs(high) / 10 || 1;
  const edges = Array.from({ length: count + 4 }, (_, at) => from(to(low) + (at - 1.5) * width));
  const shares = (values) => {
    const sums = edges.map(() => 0);
    for (const value of values)
      sums[Math.round((to(Math.max(value, low)) - to(low)) / width) + 1] += 1 / values.length;
    return sums;
  };
  return [edges, ...windows.map(shares)];
}

export function histogram({ percentiles, usual: earlier, usual_median, slow, time, unit }) {
  const usual = earlier?.time < time && earlier;
  // Until the agent has learned what is usual, an earlier window need not have been calm.
  const [label, adjective] = usual_median === null ? ["earlier", "an earlier"] : ["usual", "a calm"];
  const areas = [
    { label, stroke: "usual", fill: "usual-band", values: usual.percentiles },
    { label: report ? "then" : "now", stroke: "line", fill: "band", values: percentiles },
  ].filter(({ values }) => values);
  const windows = areas.map(({ values }) => values);
  const scale = scaleFor(windows.flat(), unit, 5);
  const data = bars(windows, scale);
  const range = [data[0][0], data[0].at(-1)];
  const markLimit = (chart) => {
    if (!slow || slow.limit < range[0] || slow.limit > range[1]) return;
    const x = chart.valToPos(slow.limit, "x", true);
    Object.assign(chart.ctx, { fillStyle: colour("alarm"), textAlign: "left", textBaseline: "top" });
    chart.ctx.fillRect(x, chart.bbox.top, devicePixelRatio, chart.bbox.height);
    chart.ctx.fillText("slow", x + 4 * devicePixelRatio, chart.bbox.top);
  };
  const paths = uPlot.paths.stepped({ align: 1 });
  return plot(
    "Histogram",
    usual ? `over ${adjective} window of ${formatTime(usual.time)}` : "of the window",
    {
      data,
      lines: areas.map(({ values: _, ...area }) => ({ ...area, width: 1.5, paths })),
      x: { ...scale, range: () => range },
      y: { format: formatShare, range: (_, most) => [0, 1.1 * most || 1] },
      over: markLimit,
    },
  );
}

export function qadCurve({ shape, marks, unit }) {
  const markEstimators = (chart) => {
    Object.assign(chart.ctx, { fillStyle: colour("text"), textAlign: "right", textBaseline: "bottom" });
    for (const { estimator, p, qad } of marks) {
      const [x, y] = [chart.valToPos(p, "x", true), chart.valToPos(qad, "y", true)];
      chart.ctx.beginPath();
      chart.ctx.arc(x, y, 4 * devicePixelRatio, 0, 2 * Math.PI);
      chart.ctx.fill();
      chart.ctx.fillText(estimator.toUpperCase(), x - 4, y - 4);
    }
  };
  // The far tail would flatten the part that the estimators are on.
  const top = 2 * Math.max(0, ...marks.map(({ qad }) => qad));
  const caption =
    "is the distance from the median that holds a share p of the window. A cliff is a gap between modes.";
  return plot("QAD", caption, {
    data: [0, 1].map((column) => shape.curve.map((point) => point[column])),
    lines: [{ label: "QAD", stroke: "line" }],
    x: { format: digits, range: () => [0, 1] },
    y: {
      format: (value) => formatValue(value, unit),
      range: (_, most) => [0, Math.min(top || most, most) || 1],
    },
    over: markEstimators,
  });
}
