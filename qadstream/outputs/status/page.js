// Fills the page. Users' text only ever becomes text nodes, never markup.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("report").textContent);
let latestRequest = 0;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
const cell = (...children) => element("td", {}, ...children);
const note = (className, text) => element("span", { className }, text);
const fill = (id, children) => byId(id).replaceChildren(...children);

async function ask(route, query) {
  const reply = await fetch(`${location.origin}${location.pathname}api/${route}?${new URLSearchParams(query)}`);
  if (!reply.ok && reply.status !== 404) throw new Error(await reply.text());
  return reply.ok ? reply.json() : null;
}

async function loadStatus(filter) {
  if (!report) return ask("status", { filter });
  const words = filter.toLowerCase().split(/\s+/);
  const series = report.series.filter((row) => words.every((word) => seriesName(row).toLowerCase().includes(word)));
  return { ...report, series, matching: filter ? series.length : report.total };
}

// An alert's link gives an incident or a name, and the page's own links give an id.
async function loadDetail(status) {
  const place = new URLSearchParams(location.hash.slice(1));
  const id = place.get("id") ?? status.series[0]?.id;
  if (report) return report.series.find((row) => row.id === id);
  if (place.has("incident")) {
    const incident = await ask(`incidents/${encodeURIComponent(place.get("incident"))}`, {});
    const name = ({ monitor, labels: { scope, ...labels } }) => [monitor, ...Object.entries(labels).map((each) => each.join("="))];
    return incident && ask("series", { name: name(incident.series[0]).join(" ") });
  }
  if (place.has("series")) return ask("series", { name: place.get("series") });
  return id && ask("series", { id });
}

function trouble(row) {
  if (row.failing !== null) return note("alarm", `${formatShare(row.failing)} fail`);
  return row.slow ? note("alarm", `${formatShare(row.slow.share)} over ${formatValue(row.slow.limit, row.unit)}`) : "";
}

const maintenance = (row) => `in maintenance until ${formatTime(row.maintenance_until)}`;

function seriesRow(row, chosen) {
  const notes = [
    ...(row.maintenance_until ? [note("warn", maintenance(row))] : []),
    ...(row.alerts ? [note("alarm", `${row.alerts} alert${row.alerts > 1 ? "s" : ""}`)] : []),
    ...row.anomalies.map((kind) => note(kind === row.paging || !row.paging ? "alarm" : "soft", kind)),
    ...row.suspects.map(({ label, value }) => note("alarm", `${label}=${value}`)),
    ...["degenerate", "unstable"]
      .filter((trap) => row[trap].length && !row.anomalies.length)
      .map((trap) => note("warn", `${trap}: ${row[trap].join(", ").toUpperCase()}`)),
    ...(row.median === null ? [note("soft", "too few samples")] : []),
    ...(row.wait ? [note("soft", row.wait)] : []),
    ...(report && row.warming_up ? [note("soft", "baseline warming up")] : []),
  ];
  const values = [row.usual_median, row.median, row.quantiles["0.9"], row.quantiles["0.99"]];
  return element(
    "tr",
    { className: row.id === chosen ? "chosen" : "" },
    cell(element("a", { href: `#${new URLSearchParams({ id: row.id })}` }, seriesName(row))),
    cell(formatCount(row.samples)),
    ...values.map((value) => cell(formatValue(value, row.unit))),
    cell(trouble(row)),
    cell(...notes),
  );
}

function sourceRow(source) {
  const counted = ([name, count]) => `${name} (${formatCount(count)})`;
  const rejected = Object.entries(source.rejected).map((each) =>
    element("div", {}, counted(each), " ", element("code", {}, source.examples[each[0]] ?? "")),
  );
  const unmatched = Object.entries(source.unmatched).map((each) => note("", counted(each)));
  const cells = [[source.name], [formatCount(source.accepted)], [source.problem ? note("alarm", "down") : "up"], rejected, unmatched];
  return element("tr", {}, ...cells.map((children) => cell(...children)));
}

function showStatus(status, chosen) {
  const when = report ? `replay of ${report.files.join(", ")}` : formatTime(status.time);
  const alerting = status.alerting ? `, ${formatCount(status.alerting)} ${report ? "with alerts" : "alerting"}` : "";
  const ready = report || !status.total ? "" : `, ${formatCount(status.can_page)} can page`;
  fill("summary", [`${formatCount(status.total)} series${ready}${alerting} · ${when} `, note("alarm", status.problem ?? "")]);
  const down = (status.sources ?? []).filter((source) => source.problem);
  byId("trouble").hidden = !down.length;
  fill("trouble", down.map(({ name, problem }) => element("p", {}, note("alarm", `Source ${name} is down: `), problem)));
  fill("series", status.series.map((row) => seriesRow(row, chosen)));
  const unseen = status.matching - status.series.length;
  const empty = status.total ? "No series matches the filter." : "No samples yet.";
  fill("more", unseen ? [`${formatCount(unseen)} more of less concern are not shown.`] : status.matching ? [] : [empty]);
  byId("inputs").hidden = !status.sources?.length;
  fill("sources", (status.sources ?? []).map(sourceRow));
}

const item = (text) => element("li", {}, text);

function showIncident(row) {
  const format = (value) => formatValue(value, row.unit);
  const shareCell = (share) => cell(element("progress", { value: share }), formatShare(share));
  const suspectRow = ({ label, value, slow_share, share }) =>
    element("tr", {}, cell(note("alarm", `${label}=${value}`)), shareCell(slow_share), shareCell(share));
  const episode = ({ kind, start, end }) => item(`${kind} from ${formatTime(start)}${end === null ? "" : ` to ${formatTime(end)}`}`);
  const shown = report ? `The window at ${formatTime(row.time)}` : "The window now";
  const figures = Object.entries(row.latency ?? {}).map(([name, value]) => `${name} ${format(value)}`);
  byId("detail").className = row.anomalies.length ? "firing" : "";
  byId("blame").hidden = !row.suspects.length;
  fill("name", [seriesName(row)]);
  fill("advice", row.advice.slice(0, row.anomalies.length).map(item));
  const state = row.maintenance_until ? `It is ${maintenance(row)}` : row.wait ? `It ${row.wait}` : "No incident";
  fill("bad", [row.failing === null ? "slow" : "failed"]);
  fill("latency", [`${row.anomalies.length ? "" : `${state}. `}${shown}: ${figures.join(", ") || "no samples"}.`]);
  fill("suspects", row.suspects.map(suspectRow));
  fill("next-step", row.next_step ? [row.next_step] : []);
  fill("episodes", row.episodes.map(episode));
  const usual = row.usual && `the calm one at ${formatTime(row.usual.time)}`;
  fill("history-caption", [`Each window's latency. Alerts are red${usual ? ", and green is the usual band, from p1 to p99" : ""}.`]);
  fill("histogram-caption", [usual ? `${shown}, over ${usual}.` : `${shown}. No calm one has been seen since the start.`]);
}

function showEstimators(row) {
  const spreads = ["mad", "sqad", "oqad"].filter((name) => row[name] !== null);
  fill("estimators-of", [`Estimators of ${seriesName(row)}`]);
  fill("dispersions", [spreads.map((name) => `${name.toUpperCase()} ${formatValue(row[name], row.unit)}`).join(", ")]);
  fill("traps", row.advice.slice(row.anomalies.length).map(item));
  fill("recommendation", [row.recommendation ?? ""]);
}

function showDetail(row) {
  byId("detail").hidden = byId("estimators").hidden = !row;
  for (const show of row ? [showIncident, showEstimators, drawHistory, drawHistogram, drawCurve] : []) show(row);
}

async function refresh() {
  const request = ++latestRequest;
  try {
    const status = await loadStatus(byId("filter").value);
    const detail = await loadDetail(status);
    if (request !== latestRequest) return;
    showStatus(status, detail?.id);
    showDetail(detail);
  } catch (error) {
    fill("summary", [note("alarm", `The agent does not answer, so this page is out of date: ${error.message}`)]);
  }
}

byId("filter").addEventListener("input", refresh);
addEventListener("hashchange", () => refresh().then(() => scrollTo(0, 0)));
addEventListener("resize", refresh);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);
// A redraw would take away the value under the pointer.
if (!report) setInterval(() => document.hidden || document.querySelector(".u-over:hover") || refresh(), 3000);
refresh();
