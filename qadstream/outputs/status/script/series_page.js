// One series: its state, its incidents, its charts and its estimators.

import { Controls } from "./controls.js";
import { kindTitle, report } from "./embedded.js";
import { isSameName } from "./filter.js";
import { capitalised, counted, formatShare, formatValue } from "./format.js";
import { card, h, html, section, soft } from "./html.js";
import { IncidentCard } from "./incident_card.js";
import { PastIncidents, useIncidents } from "./incident_lists.js";
import { usePoll } from "./polling.js";
import { still } from "./still.js";
import { releaseEvent, story, time } from "./story.js";
import { failureChart, latencyChart, spreadChart } from "./time_charts.js";
import { plainName, sentence, seriesName, userText } from "./user_text.js";
import { histogram, qadCurve } from "./window_charts.js";

const ESTIMATORS = ["sthdme", "othdme", "mad", "sqad", "oqad"];

const listed = (pairs, unit) =>
  pairs.map(([name, value]) => `${name} ${formatValue(value, unit)}`).join(", ");

function state(series) {
  const { latency, samples, unit, maintenance_until, wait } = series;
  const figures = latency && `${counted(samples, "sample")}, ${listed(Object.entries(latency), unit)}.`;
  // No alarm tells of failures during a maintenance, nor of those that are usual.
  const failed = !report && series.failing === null && series.history.failed.at(-1);
  return html.div(
    { id: "state" },
    report && html.p("At ", time(series.time), series.anomalies.length ? ", during an alarm:" : ":"),
    series.state.map(({ tone, text }) => html.p({ class: tone }, sentence(text))),
    maintenance_until &&
      html.p({ class: "warn" }, "It is in maintenance until ", time(maintenance_until), "."),
    wait && html.p(`It ${wait}.`),
    figures && html.p(`The window has ${figures}`),
    failed > 0 && html.p(`Of its latest requests, ${formatShare(failed)} failed.`),
  );
}

function events({ episodes, releases }) {
  const alarm = ({ kind, start, end }) => [
    start,
    [capitalised(kindTitle(kind)), end && [", until ", time(end)], "."],
  ];
  const all = [...episodes.map(alarm), ...releases.map(releaseEvent)];
  return all.length > 0 && section("Alarms and releases", card(story(all)));
}

function charts(series) {
  const { episodes, usual, percentiles } = series;
  const band = usual && series.usual_median !== null && [usual.percentiles[0], usual.percentiles.at(-1)];
  const shown = { ...series, band, spans: episodes, until: report ? 0 : series.time };
  const drawn = [
    latencyChart(shown),
    failureChart(shown),
    spreadChart(shown),
    percentiles && histogram(series),
  ];
  return drawn.some(Boolean) && html.div({ class: "card charts" }, drawn);
}

function estimators(series) {
  const known = ESTIMATORS.filter((name) => series[name] !== null).map((name) => [
    name.toUpperCase(),
    series[name],
  ]);
  const words = html.div(
    html.p(html.b(listed(known, series.unit) || "The window has too few samples for them.")),
    series.traps.map((text) => html.p({ class: "warn" }, text)),
    html.p(series.recommendation),
  );
  return html.div({ class: "card charts", id: "estimators" }, still(words), series.shape && qadCurve(series));
}

function unknownSeries(status) {
  const elsewhere = status.is_worker ? ", or another worker of the fleet may have it" : "";
  const why = report
    ? "The report does not have it."
    : `It may have expired for lack of requests${elsewhere}.`;
  return card(html.h3("No such series"), html.p(why));
}

function summary(series, status) {
  const offered = [series.anomalies.length && "accept", series.maintenance_until ? "resume" : "maintenance"];
  const controls = {
    offered: offered.filter(Boolean),
    target: { series: series.id },
    subject: seriesName(series),
  };
  return card(
    still(state(series)),
    status.controls && h(Controls, { ...controls, isWorker: status.is_worker }),
  );
}

export function SeriesPage({ name, status }) {
  const series = usePoll("series", { query: () => ({ name }) }).data;
  const { open, past } = useIncidents(status);
  if (series === undefined) return soft("Loading the series…");
  const hasIt = (incident) =>
    series?.incidents.includes(incident.id) ||
    incident.series.some((each) => isSameName(plainName(each), name));
  const mayBeUnlisted = past?.some((each) => each.series_count > each.series.length);
  const none = mayBeUnlisted
    ? "None lists it, but one was too large to list all of its series."
    : "It has none on record.";
  return [
    html.h2({ id: "name" }, series ? seriesName(series) : userText(name, 120)),
    !series && unknownSeries(status),
    open
      .filter(hasIt)
      .map((incident) => h(IncidentCard, { key: incident.id, incident, status, isBesideASeries: true })),
    series && [summary(series, status), charts(series)],
    h(PastIncidents, { incidents: past?.filter(hasIt), status, none }),
    series && [events(series), section("Estimators", estimators(series))],
  ];
}
