// One incident with its story and its charts. An alert links here.

import { agentUrl } from "./api.js";
import { kindTitle, report } from "./embedded.js";
import { formatShare, formatValue } from "./format.js";
import { card, h, html, section, soft } from "./html.js";
import { IncidentCard, incidentCharts, useIncident } from "./incident_card.js";
import { releaseEvent, story } from "./story.js";
import { incidentSentence, seriesName, userText } from "./user_text.js";

const ENDINGS = {
  recovered: "The page resolved, since no alarm came back.",
  accepted: "It was accepted as the new normal.",
  maintenance: "A maintenance ended it.",
  "no traffic": "The page resolved, since its traffic had stopped. It was not seen to recover.",
  "no longer watched": "A change of the config ended it.",
  "moved to another worker": "Its series moved to another worker of the fleet, where it goes on.",
};

/** The sentence has the worst figures, except for a slowdown that turned into an outage. */
function slowFigures({ slow_ratio, slow_median, monitor }, { worst, chart }) {
  if (!worst.failing || !slow_median || chart?.monitor !== monitor) return "";
  return `: ${formatShare(slow_ratio)} of requests, at ${formatValue(slow_median, chart.unit)}`;
}

function worstEvent([kind, moment], incident) {
  const which =
    Object.keys(incident.worst).length > 1 && ` (${kindTitle(kind)}${slowFigures(moment, incident)})`;
  const where = incident.series.length > 1 && [", on ", seriesName(moment)];
  return [moment.time, ["It was at its worst", which, where, "."]];
}

function incidentStory(incident) {
  const { start, paged, quiet_since, end, ending, first_summary, worst, chart } = incident;
  return story([
    ...(chart?.releases ?? []).map(releaseEvent),
    [start, "The trouble began, by the best estimate."],
    [paged, ["It paged: ", incidentSentence(first_summary, incident)]],
    ...Object.entries(worst).map((each) => worstEvent(each, incident)),
    [(ending ?? "recovered") === "recovered" && quiet_since, "Its last alarm ended."],
    [end, ENDINGS[ending]],
  ]);
}

function unknownIncident(id, status) {
  const why = status?.is_worker
    ? "A worker of a fleet forgets its incidents when it restarts, and another worker may have this one."
    : "The record keeps 30 days, and outlives a restart only with a state_dir.";
  return card(
    html.h2("No such incident"),
    html.p(`This ${report ? "report" : "agent"} has no incident `, userText(id), ". ", !report && why),
    html.p(html.a({ href: "#" }, "See the incidents that it has")),
  );
}

export function IncidentPage({ id, status }) {
  const incident = useIncident(id);
  if (!incident) return incident === null ? unknownIncident(id, status) : soft("Loading the incident…");
  const runbook = !report && html.a({ href: agentUrl("runbook#qadstreamlatencydegraded") }, "Runbook");
  return [
    html.div(
      { class: "beside" },
      h(IncidentCard, { incident, status, isAlone: true }),
      card(
        html.h2("What happened"),
        incidentStory(incident),
        soft("Incident ", html.code(id), runbook && [" · ", runbook]),
      ),
    ),
    section(
      incident.chart ? ["Charts of ", seriesName(incident.chart)] : "Charts",
      html.div({ class: "card charts" }, incidentCharts(incident)),
    ),
  ];
}
