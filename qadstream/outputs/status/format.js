// Values and times as people read them.

const digits = (value) => String(Number(value.toPrecision(3)));

function formatValue(value, unit) {
  if (value === null || value === undefined) return "";
  if (unit !== "s") return Number(value.toPrecision(5)) + (unit === "bytes" ? " B" : "");
  if (value === 0) return "0";
  const [size, name] = [[1, "s"], [1e-3, "ms"], [1e-6, "µs"]].find(([size]) => Math.abs(value) >= 0.9995 * size) ?? [1e-9, "ns"];
  return `${digits(value / size)} ${name}`;
}

const formatTime = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ") + " UTC";
const formatCount = (count) => count.toLocaleString("en");
const seriesName = (row) => [row.monitor, ...Object.entries(row.labels).map((pair) => pair.join("="))].join(" ");
const formatShare = (share) => `${Math.round(100 * share)}%`;
