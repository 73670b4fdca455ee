// Values and times as people read them.

export const digits = (value) => String(Number(value.toPrecision(3)));

const TIME_UNITS = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9 };
const PREFIXES = { T: 1e12, G: 1e9, M: 1e6, k: 1e3, "": 1 };

/** The result is short enough for an axis, whatever the value. */
export function formatValue(value, unit) {
  if (value === null || value === undefined) return "";
  if (value === 0) return "0";
  const sizes = Object.entries(unit === "s" ? TIME_UNITS : PREFIXES);
  const [name, size] = sizes.find(([, size]) => Math.abs(value) >= 0.9995 * size) ?? sizes.at(-1);
  const [scaled, suffix] = [value / size, unit === "bytes" ? "B" : ""];
  if (Math.abs(scaled) >= 1e5 || Math.abs(scaled) < 1e-3)
    return `${value.toExponential(1)} ${unit === "s" ? unit : suffix}`;
  return `${Number(scaled.toPrecision(unit === "s" ? 3 : 4))} ${name}${suffix}`.trim();
}

export const formatCount = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

export const formatShare = (share) =>
  `${share < 0.01 ? Number((100 * share).toPrecision(1)) : Math.round(100 * share)}%`;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function formatDuration(seconds) {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes < 1) return `${Math.max(Math.floor(seconds), 0)} s`;
  if (minutes < 5) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  if (hours < 1) return `${minutes} min`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

const zoneFormat = new Intl.DateTimeFormat(undefined, { timeZoneName: "short" });

export const READERS_ZONE = zoneFormat.resolvedOptions().timeZone;

/** Returns the date and the time of day in the reader's zone, and that zone's name at the time. */
export function timeParts(seconds) {
  const date = new Date(seconds * 1000);
  const local = new Date(date - date.getTimezoneOffset() * 60_000).toISOString();
  const zone = zoneFormat.formatToParts(date).find(({ type }) => type === "timeZoneName").value;
  return [local.slice(0, 10), local.slice(11, 19), zone];
}

export const formatTime = (seconds) => timeParts(seconds).join(" ");
