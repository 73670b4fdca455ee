// The three charts of one series.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const plots = {};

function plot(id, options, data, xAxis, yAxis) {
  const holder = document.getElementById(id);
  const axis = ({ format, ...more }) => ({
    stroke: colour("soft"),
    grid: { stroke: colour("rule"), width: 1 },
    ticks: { show: false },
    ...(format && { values: (_, ticks) => ticks.map(format) }),
    ...more,
  });
  plots[id]?.destroy();
  const axes = [axis({ space: 70, ...xAxis }), axis({ size: 70, ...yAxis })];
  const size = { width: holder.clientWidth, height: 240, padding: [14, 24, 0, 0] };
  plots[id] = data[0].length ? new uPlot({ ...size, axes, ...options }, data, holder) : undefined;
}

// A time-out can be a thousand times the usual latency, and would flatten all else on a linear axis.
function scaleFor(values, unit) {
  const known = values.filter((value) => value !== null);
  const positive = known.filter((value) => value > 0);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const least = Math.min(...positive);
  if (low < 0 || !(high > (low ? 10 : 100) * least)) return { log: false, low, high, format: (value) => formatValue(value, unit) };
  // A coarse clock's zeros are drawn below its first step.
  const format = (value) => formatValue(low || value === null || value > 0.7 * least ? value : 0, unit);
  return { log: true, low: low || least / 2, high, format };
}

function logTicks(_, __, low, high) {
  const steps = high / low > 300 ? [1] : high / low > 30 ? [1, 3] : [1, 2, 5];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) ticks.push(...steps.map((step) => step * 10 ** power));
  return ticks.filter((tick) => tick >= low && tick <= high);
}
const logAxis = { splits: logTicks, filter: (_, ticks) => ticks };

function drawHistory({ history, episodes, usual, unit }) {
  const line = (label, name, more) => ({ label, stroke: colour(name), width: 2, value: (_, value) => format(value), ...more });
  const band = usual ? [usual.percentiles[0], usual.percentiles.at(-1)] : [];
  const columns = [history.median, history.p90, history.p99, history.usual_median];
  const { log, low, high, format } = scaleFor([...columns.flat(), ...band], unit);
  const onScale = (value) => (log && value !== null ? Math.max(value, low) : value);
  const shade = (chart) => {
    const { left, top, width, height } = chart.bbox;
    const x = (time) => Math.min(Math.max(chart.valToPos(time, "x", true), left), left + width);
    chart.ctx.fillStyle = colour("shade");
    // Kinds overlap, and one path fills their union evenly.
    chart.ctx.beginPath();
    for (const { start, end } of episodes) {
      const to = end === null ? left + width : x(end);
      chart.ctx.rect(x(start), top, to > left ? Math.max(to - x(start), 2) : 0, height);
    }
    chart.ctx.fill();
    const [bottom, upper] = band.map((value) => chart.valToPos(onScale(value), "y", true));
    chart.ctx.fillStyle = colour("usual-band");
    if (usual) chart.ctx.fillRect(left, upper, width, Math.max(bottom - upper, 2));
  };
  const dots = { points: { show: history.time.length < 3 } };
  const options = {
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
    scales: { y: log ? { distr: 3, range: [low / 1.3, high * 1.3] } : { range: [Math.min(low, 0), high > 0 ? high * 1.1 : 1] } },
    series: [
      { label: "time (UTC)", value: "{HH}:{mm}:{ss}" },
      line("median", "line", dots),
      line("p90", "p90", dots),
      line("p99", "p99", dots),
      line("usual median", "usual", { ...dots, width: 1, dash: [6, 4] }),
    ],
    hooks: { drawClear: [shade] },
  };
  plot("history", options, [history.time, ...columns.map((column) => column.map(onScale))], {}, { format, ...(log && logAxis) });
}

function drawHistogram({ percentiles, usual, slow, unit }) {
  const windows = [usual?.percentiles ?? [], percentiles ?? []];
  const { log, low, high, format } = scaleFor(windows.flat(), unit);
  const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
  // Bars narrower than the clock's step would leave gaps between them.
  const distinct = new Set(windows.flat()).size;
  const bars = log ? 30 : Math.max(Math.min(distinct - 1, 20), 1);
  const width = (to(high) - to(low)) / bars || Math.abs(high) / 10 || 1;
  const edges = Array.from({ length: bars + 4 }, (_, at) => from(to(low) + (at - 1.5) * width));
  const shares = (values) => {
    const counts = edges.map(() => 0);
    for (const value of values) counts[Math.round((to(Math.max(value, low)) - to(low)) / width) + 1] += 1 / values.length;
    return values.length ? counts : edges.map(() => null);
  };
  const area = (label, stroke, fill) => ({
    label,
    stroke: colour(stroke),
    fill: colour(fill),
    width: 1.5,
    paths: uPlot.paths.stepped({ align: 1 }),
    points: { show: false },
    value: (_, share) => (share === null ? "" : formatShare(share)),
  });
  const markLimit = (chart) => {
    if (!slow || slow.limit < edges[0] || slow.limit > edges.at(-1)) return;
    const x = chart.valToPos(slow.limit, "x", true);
    Object.assign(chart.ctx, { fillStyle: colour("alarm"), textAlign: "left", textBaseline: "top" });
    chart.ctx.fillRect(x, chart.bbox.top, devicePixelRatio, chart.bbox.height);
    chart.ctx.fillText("slow", x + 4 * devicePixelRatio, chart.bbox.top);
  };
  const options = {
    scales: { x: { time: false, ...(log && { distr: 3 }), range: [edges[0], edges.at(-1)] }, y: { range: (_, __, most) => [0, most * 1.1] } },
    series: [
      { label: unit === "s" ? "latency" : "value", value: (_, value) => format(value) },
      area("usual", "usual", "usual-band"),
      area(report ? "then" : "now", "line", "band"),
    ],
    hooks: { draw: [markLimit] },
  };
  plot("histogram", options, distinct ? [edges, ...windows.map(shares)] : [[]], { format, ...(log && logAxis) }, { format: formatShare });
}

function drawCurve({ shape, marks, unit }) {
  const format = (value) => formatValue(value, unit);
  const mark = (chart) => {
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
  const options = {
    scales: { x: { time: false, range: [0, 1] }, y: { range: (_, __, most) => [0, Math.min(top || most, most) || 1] } },
    series: [
      { label: "share p" },
      { label: "QAD", stroke: colour("line"), width: 2, points: { show: false }, value: (_, qad) => format(qad) },
    ],
    hooks: { draw: [mark] },
  };
  plot("curve", options, [0, 1].map((column) => shape?.curve.map((point) => point[column]) ?? []), { format: digits }, { format });
}
