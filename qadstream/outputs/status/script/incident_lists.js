// The open incidents and the past ones.

import { report } from "./embedded.js";
import { matches } from "./filter.js";
import { counted } from "./format.js";
import { h, section, soft, useRef } from "./html.js";
import { IncidentCard, incidentText } from "./incident_card.js";
import { usePoll } from "./polling.js";
import { useFirst } from "./still.js";

// Each chart is a request of its own, and that of an open incident is repeated.
const [OPEN_AT_FIRST, OPEN_CHARTS, PAST_AT_FIRST] = [20, 3, report ? 10 : 3];

/** The status has the first open ones. The whole list can be long, so it is fetched only when it has changed. */
export function useIncidents(status) {
  const { data, key } = usePoll("incidents", { key: status.record_version, isFinal: () => true });
  const others = (data ?? []).filter(({ id }) => !status.incidents.some((each) => each.id === id));
  others.sort((one, other) => other.paged - one.paged);
  const unlisted = status.open_incidents > status.incidents.length ? others.filter(({ end }) => !end) : [];
  const past = data && others.filter(({ end }) => end);
  return { open: [...status.incidents, ...unlisted], past, isWhole: key === status.record_version };
}

/** A card keeps its place, even once its incident has ended, until a new incident changes the page anyway. */
function useHeldIncidents({ open, past, isWhole }) {
  const held = useRef(new Map()).current;
  const isNews = open.some(({ id }) => !held.has(id));
  for (const each of open) held.set(each.id, each);
  for (const id of [...held.keys()].filter((id) => !open.some((each) => each.id === id))) {
    const ended = past?.find((each) => each.id === id);
    if (isNews || (isWhole && !ended)) held.delete(id);
    else if (ended) held.set(id, ended);
  }
  return [...held.values()];
}

export function PastIncidents({ incidents, status, none }) {
  const [shown, more] = useFirst(incidents ?? [], PAST_AT_FIRST);
  return section(
    report ? "Incidents" : "Past incidents",
    shown.map((incident) => h(IncidentCard, { key: incident.id, incident, status, withChart: true })),
    more,
    !shown.length && soft(incidents ? none : "Loading…"),
  );
}

export function Incidents({ status, filter }) {
  const incidents = useIncidents(status);
  const held = useHeldIncidents(incidents);
  const isFound = (incident) => !filter || matches(incidentText(incident, status.time), filter);
  const [shown, more] = useFirst(held.filter(isFound), OPEN_AT_FIRST);
  const past = incidents.past?.filter((each) => !held.includes(each) && isFound(each));
  const open = status.open_incidents;
  return [
    // In a report, an incident is open only if the log ends during it.
    (open > 0 || !report) &&
      section(
        open ? counted(open, "open incident") : "No open incident",
        shown.map((incident, at) =>
          h(IncidentCard, { key: incident.id, incident, status, withChart: at < OPEN_CHARTS }),
        ),
        more,
        open > 0 && !shown.length && soft("None matches the filter."),
      ),
    h(PastIncidents, {
      incidents: past,
      status,
      none: filter ? "None matches the filter." : "None is on record.",
    }),
  ];
}
