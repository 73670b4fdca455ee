"""How a request ended, by its labels and a monitor's key `failed`."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from qadstream.columns.samples import Outcome
from qadstream.inputs.samples.keys import status_class

STATUS_FIELDS = (
    *("status", "status_code", "DownstreamStatus", "responseCode", "code", "sc-status", "statusCode"),
    *("response_code", "http_status", "http_status_code", "http_response_status_code", "res_statusCode"),
    *("response_status", "httpRequest_status", "EdgeResponseStatus", "status_class"),
)
"""An HTTP status goes by these names, in a log's fields and in a sender's tags."""
FAILED_BY_DEFAULT: dict[str, tuple[str, ...]] = {"status_class": ("5xx",), "span_status": ("error",)}


@lru_cache(256)
def _plain(name: str) -> str:
    return name.casefold().replace("_", "").replace("-", "")


_STATUS_LABELS = frozenset(map(_plain, STATUS_FIELDS))


class FailureRule:
    """A request has failed if any of some labels has one of its values, in any letter case.

    >>> rule = FailureRule({"status": ["5xx", "429"]})
    >>> [rule.outcome({"status": each}) for each in ("", "200", "404", "429", "503")]
    [0, 1, 2, 3, 3]
    """

    def __init__(self, failed: Mapping[str, Iterable[str]]) -> None:
        self._failed = {label: {each.casefold() for each in values} for label, values in failed.items()}
        self.labels = frozenset({"status_class", *failed})
        """A source that keeps only the labels that are wanted must keep these."""

    def reads(self, label: str) -> bool:
        return label in self._failed or _plain(label) in _STATUS_LABELS

    def outcome(self, labels: Mapping[str, str]) -> int:
        classes = (status_class(value) for name, value in labels.items() if _plain(name) in _STATUS_LABELS)
        status = next((each for each in classes if each.endswith("xx")), "")
        is_told = bool(status)
        for label, values in self._failed.items():
            if value := (label == "status_class" and status) or labels.get(label, "").casefold():
                if value in values or status_class(value) in values:
                    return Outcome.FAILED
                is_told |= label != "status_class"
        return Outcome.REFUSED if status == "4xx" else Outcome.SUCCEEDED if is_told else Outcome.UNTOLD
