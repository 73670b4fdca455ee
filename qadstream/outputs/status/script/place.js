// The part of the address after "#" says what the page shows.

import { useEffect, useLayoutEffect, useRef, useState } from "./html.js";
import { plainName } from "./user_text.js";

export const incidentLink = ({ id }) => `#${new URLSearchParams({ incident: id })}`;

export const seriesLink = (series) => `#${new URLSearchParams({ series: plainName(series) })}`;

/** A released page linked to a series by its labels, as Prometheus writes them. */
function nameOfId(id) {
  const unescaped = (value) => value.replace(/\\(.)/g, (_, next) => (next === "n" ? "\n" : next));
  const pairs = [...id.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g)].map(([, name, value]) => [
    name,
    unescaped(value),
  ]);
  const { monitor = id, ...labels } = Object.fromEntries(pairs);
  return plainName({ monitor, labels });
}

/** Returns the incident's id or the series' name, if the address has one. */
export function usePlace() {
  const [hash, setHash] = useState(location.hash);
  const overviewScroll = useRef(0);
  useEffect(() => {
    history.scrollRestoration = "manual";
    const follow = () => setHash(location.hash);
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  useLayoutEffect(() => {
    scrollTo(0, hash ? 0 : overviewScroll.current);
    const note = () => {
      if (!hash && !location.hash) overviewScroll.current = scrollY;
    };
    addEventListener("scroll", note);
    return () => removeEventListener("scroll", note);
  }, [hash]);
  const { incident, series, id } = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  return { incident, series: series ?? (id && nameOfId(id)) };
}
