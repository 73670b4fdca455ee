"""The Go templates of the alerts' annotations. A page only passes on the sentence that the agent made.

The sentence is an annotation and never a label, so it can change without making a new alert.
Prometheus looks it up from within the template. Grafana cannot, so its rule has a query for it.
"""

from qadstream.exports import signals
from qadstream.exports.alerts import SERIES, Alert
from qadstream.exports.site import Site
from qadstream.outputs.prometheus.incidents import INCIDENT_INFO, INFO_LABELS

_NOT_IN_A_NAME = "monitor|scope|job|instance|kind|series_.*|__.*"
_LATENCY = '{__name__=~"qadstream_(median|usual_median|quantile)(_seconds|_bytes)?",%s}'


def _block(opening: str, body: str) -> str:
    return "{{ " + opening + " }}" + body + "{{ end }}"


def _name(skipped: str, or_if: str = "", label: str = "$k") -> str:
    """Names the alert's series, as in `api route=/cart`."""
    is_skipped = f'match "^({skipped})$" $k'
    is_skipped = f"or ({is_skipped}) ({or_if})" if or_if else is_skipped
    shown = _block(f"if not ({is_skipped})", " {{ " + label + " }}={{ $v }}")
    return "{{ $labels.monitor }}" + _block("range $k, $v := $labels", shown)


def _dashboard_url(grafana: str) -> str:
    scope = _block('if index $labels "scope"', "&var-scope=fleet")
    return grafana + "d/qadstream?var-monitor={{ urlquery $labels.monitor }}" + scope


class Prometheus:
    # The scraped target's labels, such as its namespace, are left out. Prometheus renames one that clashes.
    name = _name(
        _NOT_IN_A_NAME,
        'query (printf "up{job=%q,%s=%q}" $labels.job $k $v)',
        'reReplaceAll "^exported_" "" $k',
    )

    def __init__(self, site: Site, *, of_workers: bool = False) -> None:
        self._site, self._of_workers = site, of_workers
        info, added = INCIDENT_INFO.name + "{%[1]s}", ["instance", "pod"] * of_workers + [*INFO_LABELS]
        # absent() has just the alert's labels, which rules out a series that has those and more.
        exactly = f"and ignoring ({', '.join(added)}) absent(none{{%[1]s}})"
        self._info = f"({info} or last_over_time({info}[2m])) {exactly}"

    def incident(self, otherwise: str) -> dict[str, str]:
        otherwise = otherwise.replace(SERIES, _name(_NOT_IN_A_NAME))
        sentence = "{{ (first .).Labels.summary }}{{ else }}" + otherwise
        of_the_info = self._matchers(f'(reReplaceAll "^({"|".join(INFO_LABELS)})$" "series_$1" $k)')
        graph = "{{ printf `" + _LATENCY + "` $own | graphLink }}"
        texts = {
            "summary": of_the_info + _block(f"with query (printf `{self._info}` $own)", sentence),
            "status_url": of_the_info + self._status_url(),
            "graph_url": self._matchers("$k") + (self._site.prometheus_url or "{{ $externalURL }}") + graph,
        }
        grafana = self._site.grafana_url
        return texts | ({"dashboard_url": _dashboard_url(f"{grafana}/")} if grafana else {})

    def runbook_url(self, alert: Alert) -> str:
        """The warnings share one link, to the table of contents, so that the file has it only once."""
        path = "/runbook" + f"#{alert.name.lower()}" * alert.is_a_page
        if not self._of_workers:
            return self._agent_url("$labels.instance") + path
        worker = 'with query (printf `qadstream_series{job=%q,scope="fleet"}` $labels.job)'
        return _block(worker, self._agent_url("(first .).Labels.instance") + path)

    def _matchers(self, name: str) -> str:
        """Puts the series' labels into $own, as matchers."""
        is_own = f'if not (match "^series_({"|".join(self._site.overwritten)})$" $k)'
        add = '{{ $own = printf "%s%s=%q," $own ' + name + " $v }}"
        return '{{ $own := "" }}' + _block("range $k, $v := $labels", _block(is_own, add))

    def _status_url(self) -> str:
        if self._of_workers:  # Its alert names no worker, so the info has to.
            link = self._agent_url("(first .).Labels.instance") + "/#incident={{ (first .).Labels.incident }}"
            return _block(f"with query (printf `{self._info}` $own)", link)
        # One query finds both the incident and the agent's address.
        either = f"{self._info} or qadstream_status_page_info{{instance=%[2]q}}"
        both = f"range query (printf `{either}` $own $labels.instance)"
        address = "" if self._site.status_url else "{{ else }}{{ $url = .Labels.url }}"
        note = _block("if .Labels.incident", "{{ $id = or $id .Labels.incident }}" + address)
        link = self._agent_url("$labels.instance", lookup=_block(both, note))
        return '{{ $id := "" }}' + link + "/" + _block("with $id", "#incident={{ . }}")

    def _agent_url(self, instance: str, lookup: str = "") -> str:
        if not (lookup or self._site.status_url):
            own = f"range query (printf `qadstream_status_page_info{{instance=%q}}` {instance})"
            lookup = _block(own, "{{ $url = .Labels.url }}")
        default = self._site.status_url or "http://{instance}"
        return (
            "{{ $url := `"
            + default
            + "` }}"
            + lookup
            + "{{ reReplaceAll `{instance}` "
            + instance
            + " $url }}"
        )


class Grafana:
    name = _name(f"{_NOT_IN_A_NAME}|alertname|grafana_folder")

    def __init__(self, site: Site) -> None:
        self._site = site
        self._own_url = f"{site.grafana_url}/" if site.grafana_url else "{{ externalURL }}"

    def incident(self, otherwise: str) -> dict[str, str]:
        sentence = "{{ .Labels.qadstream_summary }}{{ else }}" + otherwise.replace(SERIES, self.name)
        texts = {
            "summary": _block("with $values.info", sentence),
            "dashboard_url": _dashboard_url(self._own_url),
        }
        if url := self._status_url():
            texts["status_url"] = url + _block(
                "with $values.info", "/#incident={{ .Labels.qadstream_incident }}"
            )
        return texts

    def runbook_url(self, alert: Alert) -> str:
        """The link leads to the rule, which shows the entry. Grafana cannot look up an agent's address."""
        return f"{self._own_url}alerting/grafana/{alert.title.lower()}/view"

    def info_query(self) -> str:
        """Grafana hands an alert the value of a further query whose labels contain the alert's."""
        own = ", ".join(f"qadstream_{each}" for each in INFO_LABELS)

        def info(scope: str) -> str:
            found = f"{INCIDENT_INFO.name}{{{scope}}}"
            for label in INFO_LABELS:  # The series gets back any label of its own that has such a name.
                found = signals.copy_label(
                    signals.copy_label(found, label, f"qadstream_{label}"), f"series_{label}", label, "(.*)"
                )
            return f"max without ({', '.join(f'series_{each}' for each in INFO_LABELS)}) ({found})"

        every = info("") if self._site.no_fleet else f"{signals.of_workers(info)} or {info(signals.HOSTS)}"
        one = signals.preserve_labels(f"topk without ({own}) (1, {every})", self._site)
        # One query without data would make the whole rule NoData. No alert has this series' label.
        return f'{one} or label_replace(vector(0), "qadstream_none", "1", "", "")'

    def _status_url(self) -> str:
        url = self._site.status_url or ""
        return (
            _block('with index $labels "instance"', url.replace("{instance}", "{{ . }}"))
            if "{instance}" in url
            else url
        )
