// What is known of one incident: what, how bad, since when, and who.

import { incidentRoute } from "./api.js";
import { Controls } from "./controls.js";
import { kindTitle, report } from "./embedded.js";
import { capitalised, formatCount, formatDuration, formatShare } from "./format.js";
import { h, html, soft, textOf, useState } from "./html.js";
import { incidentLink, seriesLink } from "./place.js";
import { usePoll } from "./polling.js";
import { still } from "./still.js";
import { time } from "./story.js";
import { failureChart, latencyChart, spreadChart } from "./time_charts.js";
import { incidentSentence, plainName, sentence, seriesName, userText } from "./user_text.js";

const STATES = { firing: "Open", recovering: "Recovering", ended: "Ended" };
const SERIES_AT_FIRST = 3;

const incidentTitle = ({ kinds }) => capitalised(kinds.map(kindTitle).join(", then "));

export const useIncident = (id) => usePoll(incidentRoute(id), { isFinal: ({ end }) => end }).data;

/** A page stays open for a while after its last alarm, which is no part of the trouble. */
const troubleEnd = ({ quiet_since, end }) => quiet_since ?? end;

function when(incident, now) {
  const [start, end] = [incident.start, troubleEnd(incident)];
  const lasted = html.b({ class: "lasted" }, formatDuration((end ?? now) - start));
  if (!end) return ["Since ", time(start), ", for ", lasted, report && ", when the log ends"];
  return [
    "From ",
    time(start),
    ", for ",
    lasted,
    !incident.end && `. No alarm for ${formatDuration(now - end)}.`,
  ];
}

/** The present sentence has no figures once the trouble has passed, and old ones once the traffic has stopped. */
function headline(incident, atItsWorst) {
  const isCurrent = incident.state === "firing" && !incident.is_silent && !atItsWorst;
  return [
    incident.is_silent &&
      html.p({ class: "warn" }, "Its requests have stopped, so nothing shows a recovery."),
    html.p(
      { class: "sentence" },
      !isCurrent && html.span({ class: "soft" }, "At its worst: "),
      incidentSentence(isCurrent ? incident.current_summary : incident.summary, incident),
    ),
  ];
}

function suspectItem({ label, value, slow_share, share, new_since }, { kinds }) {
  const bad = kinds.includes("failing") ? (kinds.includes("degraded") ? "bad" : "failed") : "slow";
  const shares = ` had ${formatShare(slow_share)} of the ${bad} requests, and ${formatShare(share)} of all, when first named`;
  return html.li(
    html.b(`${label}=`, userText(value)),
    shares,
    new_since && [". New since ", time(new_since)],
  );
}

function SeriesList({ series, series_count }) {
  const [isWhole, setWhole] = useState(series.length <= SERIES_AT_FIRST + 1);
  const shown = isWhole ? series : series.slice(0, SERIES_AT_FIRST);
  const rest = `and ${formatCount(series_count - shown.length)} more`;
  return html.ul(
    shown.map((each) =>
      html.li({ key: seriesLink(each) }, html.a({ href: seriesLink(each) }, seriesName(each))),
    ),
    series_count > shown.length &&
      html.li(isWhole ? rest : html.button({ class: "link", onClick: () => setWhole(true) }, rest)),
  );
}

function facts(incident) {
  const { cause, suspects, examples, next_step } = incident;
  const fact = (name, content) => content && [html.dt(name), html.dd(content)];
  return html.dl(
    fact("Cause", cause && [html.b(userText(cause.service)), ", in ", userText(cause.operation, 120)]),
    fact("Suspects", suspects.length > 0 && html.ul(suspects.map((each) => suspectItem(each, incident)))),
    fact("Next step", !cause && !suspects.length && next_step && sentence(next_step)),
    fact(
      "Examples",
      examples.length > 0 && html.ul(examples.map((id) => html.li({ key: id }, html.code(userText(id))))),
    ),
    fact("Series", h(SeriesList, incident)),
  );
}

const searched = new WeakMap();

/** Returns all that its card says, and some more of its story. The record may have thousands to search. */
export function incidentText(incident, now) {
  if (!searched.has(incident)) {
    const { id, state, ending, kinds, series, summary, first_summary } = incident;
    const shown = [
      STATES[state],
      incidentTitle(incident),
      when(incident, now),
      headline(incident),
      facts(incident),
    ];
    const more = [id, ending, ...kinds, ...series.map(plainName), summary, first_summary];
    searched.set(incident, [...shown.map(textOf), ...more].join(" "));
  }
  return searched.get(incident);
}

/** Returns the charts of an incident that was asked for by its id, from the one that shows it best. */
export function incidentCharts(incident) {
  const { chart, kinds, start, end, summary } = incident;
  if (!chart) return [soft("No chart was kept of this incident.")];
  const shown = { ...chart, spans: [{ start, end: troubleEnd(incident) }], until: end ?? incident.time };
  const [latency, failures, spread] = [latencyChart, failureChart, spreadChart].map((draw) => draw(shown));
  if (kinds.includes("failing")) return [failures, latency, spread].filter(Boolean);
  const isAboutSpread = !kinds.includes("degraded") && /\b(MAD|SQAD|OQAD) is /.test(summary);
  return (isAboutSpread ? [spread, latency, failures] : [latency, failures, spread]).filter(Boolean);
}

function FirstChart({ id }) {
  const incident = useIncident(id);
  return html.div({ class: "first-chart" }, incident && incidentCharts(incident)[0]);
}

/** Beside a series, the buttons and the words for the present are that series' own. */
export function IncidentCard({ incident, status, withChart, isAlone, isBesideASeries }) {
  const { id, state, series, series_count } = incident;
  const offered = { firing: ["accept", "maintenance"], recovering: ["maintenance"], ended: [] }[state];
  const subject = [seriesName(series[0]), series_count > 1 && ` and ${formatCount(series_count - 1)} more`];
  const title = isAlone
    ? incidentTitle(incident)
    : html.a({ href: incidentLink(incident) }, incidentTitle(incident));
  return html.article(
    { class: `card incident ${state}` },
    html.div(
      still(html.h3(html.span({ class: "state" }, STATES[state]), " ", title)),
      still(html.p({ class: "when" }, when(incident, incident.time ?? status.time))),
      still(html.div(headline(incident, isBesideASeries))),
      still(facts(incident)),
      status?.controls &&
        !isBesideASeries &&
        h(Controls, { offered, subject, target: { incident: id }, isWorker: status.is_worker }),
    ),
    withChart && h(FirstChart, { id }),
  );
}
