// The filter finds what is on screen. The agent searches its series, and the page all else.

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
