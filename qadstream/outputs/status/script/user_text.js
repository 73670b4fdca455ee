// Users' text, shortened, and kept from reordering its neighbours if it runs from right to left.

import { formatTime } from "./format.js";
import { h, html, useState } from "./html.js";

const [LONGEST, HEAD, TAIL] = [64, 38, 20];
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const RIGHT_TO_LEFT = String.raw`[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}\p{Bidi_Control}]`;
const ODD_WORD = String.raw`[^\s=]*${RIGHT_TO_LEFT}[^\s=]*`;
const ODD_TEXT = String.raw`${ODD_WORD}(?: ${ODD_WORD})*|[^\s=]{${LONGEST + 1},}`;

/** Routes often differ only at their end, so it is the middle that goes. */
export function shortened(text, longest = LONGEST) {
  const characters = [...text.replace(UNPRINTABLE, "\ufffd")];
  if (characters.length <= longest) return characters.join("");
  const part = (count) => Math.floor((count * longest) / LONGEST);
  return [...characters.slice(0, part(HEAD)), "…", ...characters.slice(-part(TAIL))].join("");
}

function UserText({ text, longest }) {
  const [isWhole, setWhole] = useState(false);
  const [short, whole] = [shortened(text, longest), shortened(text, Infinity)];
  if (isWhole || short === whole) return html.bdi({ dir: "ltr" }, whole);
  const onClick = ({ target }) => setWhole(!target.closest("a"));
  return html.bdi({ dir: "ltr", class: "shortened", title: whole, onClick }, short);
}

export const userText = (text, longest) => h(UserText, { text, longest });

const shownLabels = (series) => Object.entries(series.labels).filter(([name]) => name !== "scope");

/** This is the name that an alert gives a series. */
export const plainName = (series) =>
  [series.monitor, ...shownLabels(series).map((each) => each.join("="))].join(" ");

export const seriesName = (series) => [
  userText(series.monitor),
  shownLabels(series).map(([name, value]) => [` ${name}=`, userText(value)]),
];

/** Finds users' text in one of the agent's sentences: the known values, and any word that needs care. */
export function sentence(text, values = []) {
  const known = values.filter((each) => each.length > LONGEST || new RegExp(RIGHT_TO_LEFT, "u").test(each));
  const literals = known
    .sort((a, b) => b.length - a.length)
    .map((x) => x.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"));
  const pieces = text.split(new RegExp(`(${[...literals, ODD_TEXT].join("|")})`, "u"));
  return pieces.map((piece, at) => (at % 2 ? userText(piece) : piece));
}

/** The agent gives a release's time in its own zone, which need not be the reader's. */
export function incidentSentence(text, { series, suspects, cause }) {
  const fresh = suspects.find(({ value, new_since }) => new_since && text.includes(value));
  const local = text.replace(
    /, new since \d\d:\d\d/g,
    fresh ? `, new since ${formatTime(fresh.new_since)}` : ", new",
  );
  const values = [
    ...series.flatMap(({ labels }) => Object.values(labels)),
    ...suspects.map(({ value }) => value),
  ];
  return sentence(local, cause ? [...values, cause.service, cause.operation] : values);
}
