// Requests to the agent. A report answers them from what it has embedded.

import { report } from "./embedded.js";
import { isSameName, matches } from "./filter.js";

const LONGEST_QUERY = 2000;
const GIVE_UP_AFTER_MS = 45_000;

/** A relative address would carry any password in the page's own, and `fetch` refuses those. */
export const agentUrl = (path) => `${location.origin}${location.pathname.replace(/\/?$/, "/")}${path}`;

async function request(route, options) {
  const signal = AbortSignal.timeout(GIVE_UP_AFTER_MS);
  try {
    const reply = await fetch(agentUrl(`api/${route}`), { ...options, signal });
    return { status: reply.status, type: reply.headers.get("Content-Type") ?? "", text: await reply.text() };
  } catch {
    throw new Error("The agent does not answer.");
  }
}

/** The body of a bad reply is never shown, since it may be a gateway's whole page. */
function parsed({ status, type, text }) {
  if (status === 200 && type.includes("json")) return JSON.parse(text);
  if (status === 401 || status === 403) throw new Error("Access was refused. Reload the page to sign in.");
  if (status >= 502) throw new Error(`A gateway cannot reach the agent (HTTP ${status}).`);
  if (status >= 400) throw new Error(`The request to the agent failed (HTTP ${status}).`);
  throw new Error("Something other than the agent answered. Reload the page to sign in.");
}

const isTheAgents = ({ status, type }) => status >= 400 && status < 500 && type.startsWith("text/plain");

/** Returns null for a series or an incident that the agent does not have. */
async function askAgent(route, query) {
  const body = new URLSearchParams(query);
  const isLong = `${body}`.length > LONGEST_QUERY;
  const reply = await (isLong ? request(route, { method: "POST", body }) : request(`${route}?${body}`));
  return reply.status === 404 && isTheAgents(reply) && reply.text.includes("/api/") ? null : parsed(reply);
}

function reportStatus({ filter, limit }) {
  const found = report.series.filter((each) => matches(each.searched, filter));
  const incidents = report.incidents.filter(({ end }) => !end);
  const series = found.slice(0, limit);
  return {
    ...report,
    incidents,
    open_incidents: incidents.length,
    series,
    matching: found.length,
    sources: [],
  };
}

async function askReport(route, query) {
  if (route === "status") return reportStatus(query);
  if (route === "incidents") return report.incidents;
  if (route === "series") return report.series.find(({ name }) => isSameName(name, query.name)) ?? null;
  const incident = report.incidents.find(({ id }) => route === incidentRoute(id));
  return incident ? { ...incident, time: report.time } : null;
}

export const ask = report ? askReport : askAgent;

export const incidentRoute = (id) => `incidents/${encodeURIComponent(id)}/detail`;

/** Posts to a control. Its refusals are sentences already. */
export async function tell(route, body) {
  const headers = { "Content-Type": "application/json" };
  const reply = await request(route, { method: "POST", headers, body: JSON.stringify(body) });
  if (isTheAgents(reply) && reply.status !== 401) throw new Error(`The agent refused: ${reply.text.trim()}.`);
  return parsed(reply);
}
