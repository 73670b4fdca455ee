"""The Go templates that put an incident into words, as the agent's log and status page do.

The words are annotations and never labels, so figures and suspects can change without making a new alert.
Prometheus looks each figure up from within the template. Grafana cannot, so its rule has a query for each.
"""

from collections.abc import Callable

from qadstream.anomalies.blame import MOST_SUSPECTS
from scripts.monitoring import signals

_FIGURES = {"share": '__name__="qadstream_slow_ratio"'} | {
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
_SHOWN = {
    "time": '{{ printf "%.3g" .Value | humanize | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}',
    "other": '{{ printf "%.5g" .Value }}',
}
_SUSPECT = " Suspect: {{ .Labels.suspect }}, with " + _PERCENT + " of the slow requests."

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
    return f"{figure('share', _PERCENT + ' of ')}{limit}{usual}."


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


class Prometheus:
    _LABEL = '{{ reReplaceAll "^exported_" "" $name }}'  # As Prometheus renames one that its target has too.
    name = "{{ $labels.monitor }}" + _own_labels(" " + _LABEL + "={{ $text }}")

    _MATCHERS = '{{ $own := "" }}' + _each_label(
        _OF_THE_RULE, '{{ $own = printf "%s%s=%q," $own $name $text }}'
    )
    # absent() has just the alert's labels, which rules out a series that has those and more.
    _EXACTLY = "and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s})"

    @classmethod
    def incident(cls) -> dict[str, str]:
        ranked = f"sort_desc(100 * max by (suspect) (qadstream_suspect{{%[1]s}} {cls._EXACTLY}))"
        suspects = _block(f"range query (printf `{ranked}` $own)", _SUSPECT)
        latency = '{__name__=~"qadstream_(median|usual_median|quantile)(_seconds|_bytes)?",%s}'
        texts = {
            "summary": f"{cls.name}: {_sentence(cls._figure)}{suspects}",
            "description": _present(cls._figure),
            "status_url": cls._figure("share", cls._status_url()),
            "graph_url": "{{ $externalURL }}{{ printf `" + latency + "` $own | graphLink }}",
        }
        return {key: cls._MATCHERS + text for key, text in texts.items()}

    @staticmethod
    def rule_url(name: str, uid: str) -> str:
        """In the API, since builds differ in where their pages are."""
        return "{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=" + name

    @classmethod
    def _status_url(cls) -> str:
        """Of the process that exports the dot, since a fleet's alert names no worker."""
        chosen = "range query (printf `qadstream_status_page_info{instance=%q}` .Labels.instance)"
        return (
            "{{ $url := `http://{instance}` }}"
            + _block(chosen, "{{ $url = .Labels.url }}")
            + "{{ reReplaceAll `{instance}` .Labels.instance $url }}/#series={{ urlquery $labels.monitor }}"
            + _own_labels("+" + cls._LABEL + "%3D{{ urlquery $text }}")
        )

    @classmethod
    def _figure(cls, name: str, text: str) -> str:
        series, scale = "{%[1]s" + _FIGURES[name] + "}", "100 * " if name == "share" else ""
        # After a failover, the new worker's value comes first.
        query = f"{scale}(({series} or last_over_time({series}[2m])) {cls._EXACTLY})"
        return _block(f"with query (printf `{query}` $own)", _block("with first .", text))


class Grafana:
    name = "{{ $labels.monitor }}" + _each_label(
        f"{_NOT_IN_A_NAME}|alertname|grafana_folder", " {{ $name }}={{ $text }}"
    )

    @classmethod
    def incident(cls) -> dict[str, str]:
        suspects = "".join(cls._figure(f"suspect_{rank + 1}", _SUSPECT) for rank in range(MOST_SUSPECTS))
        dashboard = "{{ externalURL }}d/qadstream?var-monitor={{ urlquery $labels.monitor }}"
        return {
            "summary": f"{cls.name}: {_sentence(cls._figure)}{suspects}",
            "description": _present(cls._figure),
            "dashboard_url": dashboard + _block('if index $labels "scope"', "&var-scope=fleet"),
        }

    @staticmethod
    def rule_url(name: str, uid: str) -> str:
        return "{{ externalURL }}alerting/grafana/" + uid + "/view"

    @classmethod
    def queries(cls) -> dict[str, str]:
        """Grafana hands an alert each query's value whose labels equal or contain the alert's."""
        found = {name: cls._while_degraded(signals.held("{" + each + "}")) for name, each in _FIGURES.items()}
        found["share"] = f"100 * {found['share']}"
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
            degraded = f"group_left (kind) ({signals.anomaly('degraded')(scope)} == 1)"
            return f"max without (p) ({figure(scope)}) * ignoring (kind, suspect) {degraded}"

        return signals.apart(f"{signals.of_the_fleet(scoped)} or {signals.of_hosts(scoped)}")

    @staticmethod
    def _figure(name: str, text: str) -> str:
        return _block(f"with $values.{name}", text)
