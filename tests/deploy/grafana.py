"""What Grafana does as it opens a dashboard, after @grafana/prometheus 12.1 and @grafana/scenes 9.2."""

import re
import time

_ALL = "$__all"
_BUILT_IN = {"__range": "60s", "__rate_interval": "60s"}


class Dashboard:
    def __init__(self, model, prometheus, **chosen):
        self._prometheus, self._panels, self._values = prometheus, model["panels"], dict(_BUILT_IN)
        self.options = {}
        for variable in model["templating"]["list"]:
            if variable["type"] != "datasource":
                name = variable["name"]
                self.options[name] = self._options(variable)
                current = chosen.get(name) or variable["current"]["value"]
                self._values[name] = _settle(variable, current, self.options[name])

    def results(self):
        """By a panel's title, the result of each of its queries. A query that fails is an error."""
        return {
            panel["title"]: list(map(self._run, panel["targets"]))
            for panel in self._panels
            if "targets" in panel
        }

    def _run(self, target):
        query, now = self._filled(target["expr"]), time.time()
        if target.get("instant"):
            return self._prometheus.query(query)
        return self._prometheus.ask("query_range", query=query, start=now - 60, end=now, step=1)["result"]

    def _options(self, variable):
        query = self._filled(variable["query"])
        if variable["type"] == "custom":
            return [each.rpartition(" : ")[2] for each in query.split(",")]
        if found := re.fullmatch(r"label_names\((.+)\)", query):
            # The argument is part of a metric's name, and never a selector.
            options = self._prometheus.ask("labels", **{"match[]": f'{{__name__=~".*{found[1]}.*"}}'})
        else:
            selector, label = re.fullmatch(r"label_values\((.+),\s*(.+)\)", query).groups()
            options = self._prometheus.ask(f"label/{label}/values", **{"match[]": selector})
        return [each for each in options if re.search(variable.get("regex", "").strip("/"), each)]

    def _filled(self, text):
        return re.sub(r"\$(\w+)", lambda found: self._values[found[1]], text)


def _settle(variable, current, options):
    """A saved value that is not among the options is replaced."""
    has_all = variable.get("includeAll")
    if has_all and (current == _ALL or not options):
        return variable["allValue"]
    value = current if current in options else next(iter(options), "")
    return re.sub(r"[$^*{}\[\]+?.()|]", r"\\\\\g<0>", value) if has_all or variable.get("multi") else value


def alert_values(rule, prometheus):
    """Yields each firing alert's labels and $values. A result pairs by labels, __name__ among them."""
    queries = {each["refId"]: each["model"]["expr"] for each in rule["data"] if "expr" in each["model"]}
    results = {name: prometheus.query(query) for name, query in queries.items()}
    for alert in (each["metric"] for each in results["signal"] if float(each["value"][1]) > 0):
        pairs = ((name, each["metric"]) for name, found in results.items() for each in found)
        yield (
            alert,
            {k: own for k, own in pairs if own.items() >= alert.items() or own.items() <= alert.items()},
        )
