// A series over time. Each chart takes its `history`, `unit`, `thresholds` and `releases`, the `spans` to
// shade, the time `until` which to draw, and perhaps a usual `band`.

import { formatShare, formatTime, timeParts } from "./format.js";
import { colour, plot, scaleFor } from "./plot.js";
import { shortened } from "./user_text.js";

const SPREAD_COLOURS = { sqad: "line", oqad: "p99", mad: "p90" };
const GAP_STEPS = 4;

const hasAny = (column) => column.some((value) => value !== null);

function timeLabels(ticks) {
  const parts = ticks.map(timeParts);
  const length = parts.every(([, time]) => time.endsWith(":00")) ? 5 : 8;
  return parts.map(
    ([date, time], at) => time.slice(0, length) + (date === parts[at - 1]?.[0] ? "" : `\n${date}`),
  );
}

/** A line across a silence or a restart would show values that nobody measured. */
function withGaps(times, columns) {
  const steps = times.slice(1).map((time, at) => time - times[at]);
  const usual = [...steps].sort((a, b) => a - b)[Math.floor(0.75 * steps.length)];
  const spaced = (column, gap) =>
    column.flatMap((value, at) => (steps[at] > GAP_STEPS * usual ? [value, gap(value)] : [value]));
  return [spaced(times, (time) => time + usual), ...columns.map((column) => spaced(column, () => null))];
}

/** A value between two gaps has no line, and so gets a dot. */
const LONE_DOTS = {
  show: false,
  size: 5,
  filter: ({ data }, line) =>
    [...data[line].keys()].filter((at) => (data[line][at - 1] ?? data[line][at + 1] ?? null) === null),
};

function shade({ ctx, bbox: { left, top, width, height } }, x, spans) {
  // Spans may overlap, and one path fills their union evenly.
  ctx.beginPath();
  for (const { start, end } of spans) {
    const [from, to] = [Math.max(x(start), left), end ? Math.min(x(end), left + width) : left + width];
    if (to >= from) ctx.rect(from, top, Math.max(to - from, 2), height);
  }
  ctx.fillStyle = colour("shade");
  ctx.fill();
}

function markReleases({ ctx, bbox: { left, top, width, height } }, x, releases) {
  Object.assign(ctx, { fillStyle: colour("text"), textAlign: "center", textBaseline: "bottom" });
  let free = 0;
  for (const { time, name } of releases.filter(({ time }) => x(time) >= left && x(time) <= left + width)) {
    const label = shortened(name, 12);
    const half = ctx.measureText(label).width / 2;
    const middle = Math.min(x(time), ctx.canvas.width - half);
    ctx.fillRect(x(time), top, devicePixelRatio, height);
    if (middle - half < free) continue;
    ctx.fillText(label, middle, top);
    free = middle + 1.3 * half;
  }
}

function timeChart(title, caption, { history, releases, spans, until }, lines, y, under) {
  const drawn = lines.filter(({ column }) => hasAny(column));
  const xOf = (chart) => (time) => chart.valToPos(time, "x", true);
  const to = Math.max(history.time.at(-1), until);
  return (
    drawn.some(({ dash }) => !dash) &&
    plot(title, caption, {
      data: withGaps(
        history.time,
        drawn.map(({ column }) => column.map(y.clamp ?? ((value) => value))),
      ),
      lines: drawn.map(({ column: _, ...line }) => ({ points: LONE_DOTS, ...line })),
      x: {
        isTime: true,
        range: () => [Math.min(history.time[0], to - 5), to],
        format: formatTime,
        labels: timeLabels,
      },
      y,
      under(chart) {
        shade(chart, xOf(chart), spans);
        under?.(chart);
      },
      over: (chart) => markReleases(chart, xOf(chart), releases),
    })
  );
}

function valueAxis(lines, unit) {
  const { log, low, high, format } = scaleFor(
    lines.flatMap(({ column }) => column),
    unit,
  );
  const linear = (least, most) => [Math.min(least, 0), most > 0 ? most * 1.1 : 1];
  const range = (least, most) => (log ? (a, b) => [a / 1.4, b * 1.3] : linear)(least ?? low, most ?? high);
  return { log, format, range, clamp: (value) => (log && value !== null ? Math.max(value, low) : value) };
}

const usualLine = (label, column, stroke) => ({ label, column, stroke, width: 1, dash: [6, 4] });

const limitLines = ({ history, thresholds }, ofSpreads) =>
  Object.entries(thresholds)
    .filter(([name]) => name in SPREAD_COLOURS === ofSpreads)
    .map(([name, limit]) => ({
      label: `${/^(median|p\d)/.test(name) ? name : name.toUpperCase()} limit`,
      column: history.time.map(() => limit),
      stroke: SPREAD_COLOURS[name] ?? "alarm",
      dash: [2, 4],
    }));

export function latencyChart(chart) {
  const { history, unit, band } = chart;
  const lines = [
    { label: "median", column: history.median, stroke: "line" },
    { label: "p90", column: history.p90, stroke: "p90" },
    { label: "p99", column: history.p99, stroke: "p99" },
    usualLine("usual median", history.usual_median, "usual"),
    ...limitLines(chart, false),
  ];
  const y = valueAxis(lines, unit);
  const drawBand = (drawn) => {
    const { left, top, width, height } = drawn.bbox;
    const [bottom, upper] = band.map((value) =>
      Math.min(Math.max(drawn.valToPos(y.clamp(value), "y", true), top), top + height),
    );
    drawn.ctx.fillStyle = colour("usual-band");
    drawn.ctx.fillRect(left, upper, width, bottom - upper);
  };
  const against = hasAny(history.usual_median) ? "against usual" : "of each window";
  const caption = band ? `${against}. The green band is a calm window's p1 to p99.` : against;
  return timeChart(unit === "s" ? "Latency" : "Values", caption, chart, lines, y, band ? drawBand : null);
}

export function failureChart(chart) {
  const lines = [{ label: "failed", column: chart.history.failed, stroke: "alarm" }];
  const range = (_, most) => [0, Math.min(Math.max(1.1 * most, 0.05), 1)];
  return timeChart("Failures", "as a share of the requests", chart, lines, { format: formatShare, range });
}

export function spreadChart(chart) {
  const { history, unit, thresholds } = chart;
  const lines = Object.entries(SPREAD_COLOURS)
    .filter(([name]) => name !== "mad" || name in thresholds)
    .flatMap(([name, stroke]) => [
      { label: name.toUpperCase(), column: history[name], stroke },
      usualLine(`${name.toUpperCase()} baseline`, history[`usual_${name}`], stroke),
    ])
    .concat(limitLines(chart, true));
  const caption = hasAny(history.usual_oqad) ? "against its baseline" : "of each window";
  return timeChart("Spread", caption, chart, lines, valueAxis(lines, unit));
}
