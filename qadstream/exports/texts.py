"""The Go templates that put an incident into words, as the agent's log and status page do.

The words are annotations and never labels, so figures and suspects can change without making a new alert.
Prometheus looks each figure up from within the template. Grafana cannot, so its rule has a query for each.
"""

from collections.abc import Callable

from qadstream.detect.suspects.ranking import MOST_SUSPECTS
from qadstream.exports import signals
from qadstream.exports.site import Site

_SHARES = {"share": "slow_ratio", "failed": "failed_ratio", "usual_failed": "usual_failed_ratio"}
_FIGURES = {name: f'__name__="qadstream_{metric}"' for name, metric in _SHARES.items()} | {
    f"{name}_{unit}": f'__name__=~"qadstream_{metric}{suffix}"{condition}'
    for unit, suffix in (("time", "_seconds"), ("other", "(_bytes)?"))
    for name, metric, condition in (
        ("limit", "slow_limit", ""),
        ("usual", "usual_median", ""),
        ("median", "median", ""),
        ("p90", "quantile", ',p="0.9"'),
        ("p99", "quantile", ',p="0.99"'),
    )
}
_OF_THE_RULE = "kind|series_severity|series_alertname|__.*"
_NOT_IN_A_NAME = f"monitor|scope|job|instance|{_OF_THE_RULE}"
_PERCENT = '{{ printf "%.0f" .Value }}%'
_SMALL_PERCENT = '{{ if lt .Value 1.0 }}{{ printf "%.1g" .Value }}%{{ else }}' + _PERCENT + "{{ end }}"
_SHOWN = {
    "time": '{{ printf "%.3g" .Value | humanize | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}',
    "other": '{{ printf "%.5g" .Value }}',
}
_SUSPECT = " Suspect: {{ .Labels.suspect }}, with " + _PERCENT + " of the {{ $bad }} requests."

_Lookup = Callable[[str, str], str]
"""Given a figure's name, renders a text with that figure as the dot, or nothing if it is absent."""


def _block(opening: str, body: str) -> str:
    return "{{ " + opening + " }}" + body + "{{ end }}"


def _each_label(skipped: str, body: str) -> str:
    return _block("range $name, $text := $labels", _block(f'if not (match "^({skipped})$" $name)', body))


def _sentence(figure: _Lookup) -> str:
    limit = figure("limit_time", f"requests take over {_SHOWN['time']}")
    limit += figure("limit_other", f"values are over {_SHOWN['other']}")
    usual = "".join(figure(f"usual_{unit}", f" (usual median {shown})") for unit, shown in _SHOWN.items())
    slow = f"{figure('share', _SMALL_PERCENT + ' of ')}{limit}{usual}"
    failed = figure("failed", '{{ $bad = "failed" }}' + _SMALL_PERCENT + " of requests fail")
    usually = figure("usual_failed", f" (usually {_SMALL_PERCENT})")
    return '{{ $bad := "slow" }}' + failed + _block('if eq $bad "slow"', slow + "{{ else }}" + usually) + "."


def _present(figure: _Lookup) -> str:
    """A sparse series has none of these, and a config may lack the quantiles."""
    return "".join(
        figure(f"{name}_{unit}", f"{title}: {shown}. ")
        for name, title in (("median", "Median of the window"), ("p90", "p90"), ("p99", "p99"))
        for unit, shown in _SHOWN.items()
    )


def _own_labels(body: str) -> str:
    """Leaves out those of the scraped target, such as its namespace."""
    is_own = 'if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text))'
    return _each_label(_NOT_IN_A_NAME, _block(is_own, body))


def _dashboard_url(grafana: str) -> str:
    scope = _block('if index $labels "scope"', "&var-scope=fleet")
    return grafana + "d/qadstream?var-monitor={{ urlquery $labels.monitor }}" + scope


class Prometheus:
    _LABEL = '{{ reReplaceAll "^exported_" "" $name }}'  # Prometheus renames a label that its target has.
    name = "{{ $labels.monitor }}" + _own_labels(" " + _LABEL + "={{ $text }}")

    _MATCHERS = '{{ $own := "" }}' + _each_label(
        _OF_THE_RULE, '{{ $own = printf "%s%s=%q," $own $name $text }}'
    )
    # absent() has just the alert's labels, which rules out a series that has those and more.
    _EXACTLY = "and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s})"

    def __init__(self, site: Site) -> None:
        self._site = site
        self._own_url = site.prometheus_url or "{{ $externalURL }}"

    def incident(self) -> dict[str, str]:
        ranked = f"sort_desc(100 * max by (suspect) (qadstream_suspect{{%[1]s}} {self._EXACTLY}))"
        suspects = _block(f"range query (printf `{ranked}` $own)", _SUSPECT)
        latency = '{__name__=~"qadstream_(median|usual_median|quantile)(_seconds|_bytes)?",%s}'
        texts = {
            "summary": f"{self.name}: {_sentence(self._figure)}{suspects}",
            "description": _present(self._figure),
            "status_url": self._figure("either", self._status_url()),
            "graph_url": self._own_url + "{{ printf `" + latency + "` $own | graphLink }}",
        }
        grafana = self._site.grafana_url
        links = {"dashboard_url": _dashboard_url(f"{grafana}/")} if grafana else {}
        return {key: self._MATCHERS + text for key, text in texts.items()} | links

    def rule_url(self, name: str, uid: str) -> str:
        """The link leads into the API, since builds differ in where their pages are."""
        return f"{self._own_url}/api/v1/rules?type=alert&rule_name%5B%5D={name}"

    def _status_url(self) -> str:
        """Links to the process that exports the dot, since a fleet's alert names no worker."""
        chosen = "range query (printf `qadstream_status_page_info{instance=%q}` .Labels.instance)"
        return (
            "{{ $url := `"
            + (self._site.status_url or "http://{instance}")
            + "` }}"
            + ("" if self._site.status_url else _block(chosen, "{{ $url = .Labels.url }}"))
            + "{{ reReplaceAll `{instance}` .Labels.instance $url }}/#series={{ urlquery $labels.monitor }}"
            + _own_labels("+" + self._LABEL + "%3D{{ urlquery $text }}")
        )

    @classmethod
    def _figure(cls, name: str, text: str) -> str:
        selector = _FIGURES.get(name, '__name__=~"qadstream_(slow|failed)_ratio"')
        series, scale = "{%[1]s" + selector + "}", "100 * " if name in _SHARES else ""
        # After a failover, the new worker's value comes first.
        query = f"{scale}(({series} or last_over_time({series}[2m])) {cls._EXACTLY})"
        if name == "failed":  # Its last value must not stand in the way of a slowdown's words.
            query += ' unless ignoring (kind) qadstream_anomaly{%[1]skind="failing"} == 0'
        return _block(f"with query (printf `{query}` $own)", _block("with first .", text))


class Grafana:
    name = "{{ $labels.monitor }}" + _each_label(
        f"{_NOT_IN_A_NAME}|alertname|grafana_folder", " {{ $name }}={{ $text }}"
    )

    def __init__(self, site: Site) -> None:
        self._site = site
        self._own_url = f"{site.grafana_url}/" if site.grafana_url else "{{ externalURL }}"

    def incident(self) -> dict[str, str]:
        suspects = "".join(self._figure(f"suspect_{rank + 1}", _SUSPECT) for rank in range(MOST_SUSPECTS))
        texts = {
            "summary": f"{self.name}: {_sentence(self._figure)}{suspects}",
            "description": _present(self._figure),
            "dashboard_url": _dashboard_url(self._own_url),
        }
        # It names no series, since Grafana cannot tell a series' own labels from its target's.
        if url := self._site.status_url:
            of_host = _block('with index $labels "instance"', url.replace("{instance}", "{{ . }}"))
            texts["status_url"] = of_host if "{instance}" in url else url
        return texts

    def rule_url(self, name: str, uid: str) -> str:
        return f"{self._own_url}alerting/grafana/{uid}/view"

    @classmethod
    def queries(cls) -> dict[str, str]:
        """Grafana hands an alert each query's value whose labels equal or contain the alert's."""
        found = {
            name: cls._while_degraded(signals.last_within_2m("{" + each + "}"))
            for name, each in _FIGURES.items()
        }
        found |= {name: f"100 * {found[name]}" for name in _SHARES}
        suspects = cls._while_degraded(lambda scope: f"qadstream_suspect{{{scope}}}")
        for rank in range(1, MOST_SUSPECTS + 1):
            top, better = (f"topk without (suspect) ({count}, {suspects})" for count in (rank, rank - 1))
            found[f"suspect_{rank}"] = f"100 * ({top} unless {better})" if rank > 1 else f"100 * {top}"
        # One query without data would make the whole rule NoData. No alert has this series' label.
        filler = 'label_replace(vector(0), "qadstream_none", "1", "", "")'
        return {name: f"{query} or {filler}" for name, query in found.items()}

    @staticmethod
    def _while_degraded(figure: signals.Scoped) -> str:
        def scoped(scope: str) -> str:
            degraded = f"group_left (kind) ({signals.paging(scope)} == 1)"
            return f"max without (p) ({figure(scope)}) * ignoring (kind, suspect) {degraded}"

        return signals.preserve_labels(f"{signals.of_the_fleet(scoped)} or {signals.of_hosts(scoped)}")

    @staticmethod
    def _figure(name: str, text: str) -> str:
        return _block(f"with $values.{name}", text)
