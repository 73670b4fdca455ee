// A uPlot chart that outlives its data, so that a hidden line stays hidden and the pointer keeps its value.

import { formatValue } from "./format.js";
import { h, html, useEffect, useLayoutEffect, useRef } from "./html.js";
import { still } from "./still.js";

const HEIGHT = 200;

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** A time-out can be a thousand times the usual latency, and would flatten all else on a linear axis. */
export function scaleFor(values, unit, widestLinear = 10) {
  const known = values.filter((value) => value !== null && value !== undefined);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const least = Math.min(...known.filter((value) => value > 0));
  const log = low >= 0 && high > (low ? widestLinear : 100) * least;
  // A coarse clock's zeros are drawn below its first step.
  const format = (value) => formatValue(log && !low && value < 0.7 * least ? 0 : value, unit);
  return { log, low: log ? low || least / 2 : low, high, format };
}

function logTicks(_chart, _axis, low, high) {
  const steps = high / low > 300 ? [1] : high / low > 30 ? [1, 3] : [1, 2, 5];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    ticks.push(...steps.map((step) => step * 10 ** power));
  }
  const within = ticks.filter((tick) => tick >= low && tick <= high);
  return within.filter((_, at) => at % Math.ceil(within.length / 6) === 0);
}

const markerStyle = ({ dash }) => (dash ? (dash[0] > dash[1] ? "dashed" : "dotted") : "solid");

/** Each callback reads the latest `spec`, so that only a change of lines or scales needs a new chart. */
function plotOptions(spec, hidden) {
  const scale = (name) => ({
    time: Boolean(spec.current[name].isTime),
    distr: spec.current[name].log ? 3 : 1,
    range: (_, low, high) => spec.current[name].range(low, high),
  });
  const axis = (name, more) => ({
    stroke: () => colour("soft"),
    grid: { stroke: () => colour("rule"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => (spec.current[name].labels ?? ((all) => all.map(spec.current[name].format)))(ticks),
    ...(spec.current[name].log && { splits: logTicks, filter: (_, ticks) => ticks }),
    ...more,
  });
  const value = (name) => (_, shown) =>
    shown === null || shown === undefined ? "" : spec.current[name].format(shown);
  const line = ({ stroke, fill, ...more }) => ({
    width: 2,
    points: { show: false },
    show: !hidden.has(more.label),
    stroke: () => colour(stroke),
    fill: fill && (() => colour(fill)),
    value: value("y"),
    ...more,
  });
  return {
    height: HEIGHT,
    padding: [16, 30, 0, 0],
    legend: { markers: { dash: (_, at) => markerStyle(spec.current.lines[at - 1]) } },
    cursor: { y: false, drag: { x: false } },
    scales: { x: scale("x"), y: scale("y") },
    axes: [axis("x", { space: 76, size: 42 }), axis("y", { space: 26, size: 62 })],
    series: [{ value: value("x") }, ...spec.current.lines.map(line)],
    hooks: {
      drawClear: [(chart) => spec.current.under?.(chart)],
      draw: [(chart) => spec.current.over?.(chart)],
      setSeries: [(chart, at, { show }) => hidden[show === false ? "add" : "delete"](chart.series[at].label)],
    },
  };
}

function makeLegendFocusable(holder) {
  for (const entry of holder.querySelectorAll(".u-series th")) {
    const onkeydown = ({ key }) => void (key === "Enter" && entry.click());
    Object.assign(entry, { tabIndex: 0, role: "button", onkeydown });
  }
}

function Plot(given) {
  const [holder, chart, spec, hidden] = [useRef(), useRef(), useRef(), useRef(new Set())];
  spec.current = given;
  useLayoutEffect(() => {
    const options = { ...plotOptions(spec, hidden.current), width: holder.current.clientWidth };
    chart.current = new uPlot(options, given.data, holder.current);
    makeLegendFocusable(holder.current);
    return () => chart.current.destroy();
  }, [JSON.stringify([given.x.log, given.y.log, given.lines.map(({ label }) => label)])]);
  useLayoutEffect(() => chart.current.setData(given.data));
  useEffect(() => {
    const fit = () => chart.current.setSize({ width: holder.current.clientWidth, height: HEIGHT });
    const scheme = matchMedia("(prefers-color-scheme: dark)");
    addEventListener("resize", fit);
    scheme.addEventListener("change", fit);
    return () => {
      removeEventListener("resize", fit);
      scheme.removeEventListener("change", fit);
    };
  }, []);
  return html.div({ class: "plot", ref: holder });
}

/** `x` and `y` each have a `range` and a `format`. `under` and `over` draw on the canvas. */
export const plot = (title, caption, spec) =>
  html.figure({ key: title }, still(html.figcaption(html.b(title), " ", caption)), h(Plot, spec));
