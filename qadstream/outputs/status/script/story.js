// Events in the order of their times.

import { formatTime } from "./format.js";
import { html } from "./html.js";
import { still } from "./still.js";
import { userText } from "./user_text.js";

export const time = (seconds) => html.time(formatTime(seconds));

export const releaseEvent = (mark) => [mark.time, ["Release ", userText(mark.name), " began to serve."]];

/** Each event is a time and its words. One without a time has not happened. */
export function story(events) {
  const happened = events.filter(([at]) => at).sort(([one], [other]) => one - other);
  return still(
    html.ol(
      { class: "story" },
      happened.map(([at, words]) => html.li(time(at), " ", html.span(words))),
    ),
  );
}
