// The buttons behind `controls: on`. Each asks first.

import { tell } from "./api.js";
import { formatCount, formatTime } from "./format.js";
import { html, soft, useLayoutEffect, useRef, useState } from "./html.js";

const LENGTHS = { "30m": "30 minutes", "2h": "2 hours", "8h": "8 hours", "1d": "a day", "7d": "a week" };

const ACTIONS = {
  accept: {
    button: "This is the new normal",
    question: "Is this the new normal?",
    effect:
      "Its alarms end, and its present latency and failures count as usual from now on. This cannot be undone.",
    confirm: "Yes, accept it",
    route: "accept",
    body: () => ({}),
  },
  maintenance: {
    button: "Maintenance",
    question: "Begin a maintenance?",
    effect: "Its alarms end, and it neither pages nor learns meanwhile.",
    confirm: "Yes, begin it",
    route: "maintenance",
    body: (length) => ({ for: length }),
  },
  resume: {
    button: "End the maintenance",
    question: "End the maintenance?",
    effect: "It can page again.",
    confirm: "Yes, end it",
    route: "maintenance",
    body: () => ({ for: "0s" }),
  },
};

function outcome({ series, until, not_saved }) {
  const lasts = until ? `, until ${formatTime(until)}` : "";
  const undone = not_saved ? ` A restart will undo this, since ${not_saved}.` : "";
  return `Done for ${formatCount(series.length)} series${lasts}.${undone}`;
}

/** `target` is the `series` or the `incident` for the agent, and `subject` the same in words. */
export function Controls({ offered, target, subject, isWorker }) {
  const [{ action, isBusy, done, problem }, setState] = useState({});
  const [dialog, length] = [useRef(), useRef()];
  useLayoutEffect(() => dialog.current?.showModal(), [action]);
  const send = () => {
    setState({ action, isBusy: true });
    const settle = (result) => dialog.current && setState({ action, ...result });
    tell(action.route, { ...target, ...action.body(length.current?.value) }).then(
      (answer) => settle({ done: outcome(answer) }),
      (error) => settle({ problem: error.message }),
    );
  };
  const options = Object.entries(LENGTHS).map(([value, words]) => html.option({ value }, words));
  return html.div(
    { class: "buttons" },
    offered.map((key) =>
      html.button({ key, onClick: () => setState({ action: ACTIONS[key] }) }, ACTIONS[key].button),
    ),
    action &&
      html.dialog(
        { ref: dialog, onClose: () => setState({}) },
        html.h2(action.question),
        html.p(html.b(subject)),
        html.p(action.effect),
        isWorker && soft("This reaches only the series on this worker of the fleet."),
        action === ACTIONS.maintenance &&
          html.label("For ", html.select({ ref: length, disabled: done }, options)),
        html.p({ role: "status", class: problem ? "alarm" : "good" }, problem ?? done),
        html.div(
          { class: "buttons" },
          html.button({ autofocus: true, onClick: () => dialog.current.close() }, done ? "Close" : "Cancel"),
          !done && html.button({ class: "primary", disabled: isBusy, onClick: send }, action.confirm),
        ),
      ),
  );
}
