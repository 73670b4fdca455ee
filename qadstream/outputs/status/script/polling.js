// Keeps data fresh, and warns when any that is on screen is not.

import { ask } from "./api.js";
import { report } from "./embedded.js";
import { formatTime } from "./format.js";
import { html, useEffect, useRef, useState } from "./html.js";

const [PAUSE_MS, LATE_AFTER_MS] = [3000, 12_000];

const polls = new Set();

/** Ends early when the page comes back into view, and does not end while it is hidden. */
const pause = () =>
  new Promise((resolve) => {
    const wake = () => {
      if (document.hidden) return;
      document.removeEventListener("visibilitychange", wake);
      resolve();
    };
    document.addEventListener("visibilitychange", wake);
    setTimeout(wake, PAUSE_MS);
  });

/**
 * Returns the latest answer as `{ data, key }`. The data is undefined at first, and null if the agent has none.
 * A new key starts afresh. One request follows another, so a slow connection gets late data and no queue.
 */
export function usePoll(route, { query = () => ({}), key = "", isFinal = () => false } = {}) {
  const [answer, setAnswer] = useState({});
  const poll = useRef({ answeredAt: Date.now() }).current;
  poll.query = query;
  useEffect(() => {
    let isWanted = true;
    async function repeat() {
      for (; isWanted; await pause()) {
        const { data, problem } = await ask(route, poll.query()).then(
          (data) => ({ data }),
          (error) => ({ problem: error.message }),
        );
        if (!isWanted) return;
        poll.problem = problem ?? (data?.is_stale ? "The agent has stopped evaluating." : undefined);
        if (problem) continue;
        Object.assign(poll, { answeredAt: Date.now(), time: data?.time });
        setAnswer({ data, key });
        if (report || (data && isFinal(data))) return polls.delete(poll);
      }
    }
    if (!polls.has(poll)) poll.answeredAt = Date.now();
    polls.add(poll);
    repeat();
    return () => {
      isWanted = false;
    };
  }, [route, key]);
  useEffect(() => () => polls.delete(poll), []);
  return answer;
}

function lateness() {
  const late = [...polls].filter((each) => each.problem || Date.now() - each.answeredAt > LATE_AFTER_MS);
  if (!late.length) return "";
  const problem = late.find((each) => each.problem)?.problem ?? "The agent is not answering in time.";
  const timesOf = (some) => some.map((each) => each.time).filter(Boolean);
  const times = timesOf(late).length ? timesOf(late) : timesOf([...polls]);
  const since = times.length
    ? `The last good data is from ${formatTime(Math.min(...times))}.`
    : "No data has come yet.";
  return `${problem} ${since}`;
}

/** It runs on a timer of its own, since a request to a suspended agent neither ends nor fails. */
export function StaleWarning() {
  const [warning, setWarning] = useState("");
  useEffect(() => {
    const timer = setInterval(() => setWarning(document.hidden ? "" : lateness()), 500);
    return () => clearInterval(timer);
  }, []);
  return html.div({ role: "alert" }, warning && html.p({ id: "stale" }, html.b("Out of date. "), warning));
}
