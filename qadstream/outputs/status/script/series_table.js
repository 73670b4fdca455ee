// All series, from the one of most concern. A row keeps its place until the reader sorts again.

import { report } from "./embedded.js";
import { formatCount } from "./format.js";
import { html, soft, useRef, useState } from "./html.js";
import { seriesLink } from "./place.js";
import { moreButton, still } from "./still.js";
import { seriesName, userText } from "./user_text.js";

const FIGURES = ["samples", "usual", "median", "p99", "SQAD"];

function seriesRow(row) {
  return html.tr(
    { key: row.id },
    html.td({ class: "name" }, html.a({ href: seriesLink(row) }, seriesName(row))),
    row.figures.map((figure) => html.td({ class: "figure" }, figure)),
    html.td(
      { class: "notes" },
      row.notes.map(({ tone, text }) => html.span({ class: tone }, userText(text), " ")),
    ),
  );
}

/** New rows go below the held ones. Past the limit, only those with an alarm are added. */
function inHeldOrder(ids, { series, matching }, limit) {
  const rows = ids.map((id) => series.find((row) => row.id === id)).filter(Boolean);
  // The agent sends those of most concern first, and then the others that it was asked to keep.
  for (const row of series.slice(0, Math.min(limit, matching)).filter((each) => !rows.includes(each))) {
    if (rows.length < limit * (row.anomalies.length ? 2 : 1)) rows.push(row);
  }
  return rows;
}

/** `kept` gets the numbers of the rows on screen, so that the agent goes on sending them. */
export function SeriesTable({ status, limit, kept, isSearching, onMore }) {
  const [order, [, setSorted]] = [useRef([]), useState()];
  const rows = inHeldOrder(order.current, status, limit);
  order.current = rows.map(({ id }) => id);
  kept.current = rows.map(({ number }) => number);
  const sortAgain = () => {
    order.current = [];
    setSorted({});
  };
  const sortButton = !report && html.button({ class: "link", onClick: sortAgain }, "Sort by concern");
  const heads = [
    html.th({ class: "name" }, "series"),
    FIGURES.map((name) => html.th({ class: "figure" }, name)),
  ];
  const left = report && report.total - report.series.length;
  return html.section(
    { id: "series", "aria-busy": isSearching },
    html.div({ class: "heading" }, html.h2("Series"), sortButton),
    report && soft("Each row is of one moment: in the series' worst alarm, or else of its fullest window."),
    rows.length
      ? html.table(
          { class: "card" },
          html.thead(html.tr(heads, html.th({ class: "notes" }, "notes"))),
          html.tbody(rows.map((row) => still(seriesRow(row)))),
        )
      : soft(status.total ? "No series matches the filter." : "No samples have come yet."),
    moreButton(status.matching - rows.length, onMore),
    left > 0 && soft(`The report leaves out ${formatCount(left)} series of less concern.`),
  );
}
