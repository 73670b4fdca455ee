// The agent's inputs, and its own faults.

import { capitalised, formatCount } from "./format.js";
import { html, section } from "./html.js";
import { still } from "./still.js";
import { sentence, userText } from "./user_text.js";

export function problems({ problem, sources }) {
  const down = sources.filter((source) => source.problem);
  const lines = [
    problem && html.p(sentence(capitalised(problem))),
    ...down.map((source) => html.p(html.b(`Source ${source.name} is down: `), sentence(source.problem))),
  ];
  return lines.some(Boolean) && still(html.div({ class: "card", id: "problems" }, lines));
}

function sourceCard({ name, problem, accepted, rejected, examples, unmatched }) {
  const reasons = Object.entries(rejected).map(([reason, count]) =>
    html.li(
      `${formatCount(count)} rejected: ${reason.replaceAll("_", " ")}. `,
      examples[reason] && html.code(userText(examples[reason], 300)),
    ),
  );
  const names = Object.entries(unmatched).map(([text, count]) =>
    html.span(userText(text), ` (${formatCount(count)}) `),
  );
  return html.div(
    { class: "card", key: name },
    html.p(
      html.b(name),
      " is ",
      problem ? html.b({ class: "alarm" }, "down") : "up",
      `, and has accepted ${formatCount(accepted)}.`,
    ),
    html.ul(reasons, names.length > 0 && html.li("Names that matched no monitor: ", names)),
  );
}

export const sourceList = ({ sources }) =>
  sources.length > 0 &&
  section(
    "Sources",
    html.div(
      { id: "sources" },
      sources.map((each) => still(sourceCard(each))),
    ),
  );
