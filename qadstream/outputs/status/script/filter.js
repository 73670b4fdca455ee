// The filter finds what is on screen. The agent searches its series, and the page all else.

import { kindTitle } from "./embedded.js";
import { formatTime } from "./format.js";
import { plainName } from "./user_text.js";

/** This is `for_searching` in series_rows.py. */
const forSearching = (text) =>
  text
    .toLowerCase()
    .replace(/["'\\‘’“”]/g, "")
    .replaceAll(".", "_");

/** Text that was copied from the screen may have been shortened. */
export const withoutGaps = (typed) => typed.replace(/[…\ufffd]/g, " ").trim();

export function matches(text, filter) {
  const searched = forSearching(text);
  return forSearching(filter)
    .split(/\s+/)
    .every((word) => searched.includes(word));
}

/** Labels may come in any order. */
export const isSameName = (one, other) => `${one.split(/\s+/).sort()}` === `${other.split(/\s+/).sort()}`;

export const incidentText = ({ id, start, end, state, ending, kinds, series, suspects, cause, ...words }) =>
  [
    [id, state, ending, end ? formatTime(end) : "open", formatTime(start), kinds, kinds.map(kindTitle)],
    [words.summary, words.first_summary, words.current_summary, words.examples, Object.values(cause ?? {})],
    [series.map(plainName), suspects.map(({ label, value }) => `${label}=${value}`)],
  ]
    .flat(2)
    .join(" ");
