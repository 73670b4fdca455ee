// The frame of the page, around the overview, an incident or a series.

import { report } from "./embedded.js";
import { withoutGaps } from "./filter.js";
import { counted, formatCount, READERS_ZONE } from "./format.js";
import { h, html, render, soft, useEffect, useRef, useState } from "./html.js";
import { Incidents } from "./incident_lists.js";
import { IncidentPage } from "./incident_page.js";
import { usePlace } from "./place.js";
import { StaleWarning, usePoll } from "./polling.js";
import { SeriesPage } from "./series_page.js";
import { SeriesTable } from "./series_table.js";
import { problems, sourceList } from "./sources.js";
import { hasSelection, still } from "./still.js";
import { time } from "./story.js";
import { userText } from "./user_text.js";

const ROWS_AT_FIRST = 50;
const TYPING_PAUSE_MS = 200;

function totals({ total, can_page, in_maintenance, is_worker, time: now }) {
  const series = `${formatCount(total)} series`;
  if (report)
    return [
      "Replay of ",
      userText(report.files.join(", ")),
      ` · ${series} · ${counted(report.incidents.length, "incident")}`,
    ];
  const whose = is_worker ? " on this worker of a fleet" : "";
  const paused = in_maintenance ? `, but ${formatCount(in_maintenance)} in maintenance` : "";
  return [`${series}${whose}, ${formatCount(can_page)} can page${paused} · `, time(now)];
}

function filterBox(onChange) {
  const onInput = ({ target }) => {
    clearTimeout(target.timer);
    target.timer = setTimeout(() => {
      onChange(withoutGaps(target.value));
      if (location.hash) location.hash = "";
    }, TYPING_PAUSE_MS);
  };
  const hint = "Filter by name, suspect or kind";
  return html.input({
    id: "filter",
    type: "search",
    placeholder: "Filter",
    title: hint,
    "aria-label": hint,
    onInput,
  });
}

function App() {
  const { incident, series } = usePlace();
  const [search, setSearch] = useState({ filter: "", limit: ROWS_AT_FIRST });
  const kept = useRef([]);
  const query = () => ({ ...search, keep: kept.current.join(" ") });
  const { data: status, key: answered } = usePoll("status", { key: search, query });
  useEffect(() => {
    document.title = status?.open_incidents ? `(${status.open_incidents}) qadstream` : "qadstream";
  }, [status?.open_incidents]);

  function view() {
    if (incident) return h(IncidentPage, { key: incident, id: incident, status });
    if (!status) return soft("Loading…");
    if (series) return h(SeriesPage, { key: series, name: series, status });
    const onMore = () => setSearch({ ...search, limit: 2 * answered.limit });
    const isSearching = answered !== search;
    return [
      h(Incidents, { status, filter: search.filter }),
      h(SeriesTable, { key: answered.filter, status, limit: answered.limit, kept, isSearching, onMore }),
      sourceList(status),
    ];
  }
  const home = html.a({ href: "#" }, incident || series ? "‹ qadstream" : "qadstream");
  return [
    html.header(
      html.h1(home),
      filterBox((filter) => setSearch({ filter, limit: ROWS_AT_FIRST })),
      still(html.p({ id: "totals", class: "soft" }, status && totals(status))),
    ),
    html.main(status && problems(status), html.div(view())),
    html.footer(soft(`Times are in your time zone, ${READERS_ZONE}.`)),
    html.aside(!report && hasSelection() && html.p("Selected text is not updated."), h(StaleWarning)),
  ];
}

render(h(App), document.getElementById("page"));
