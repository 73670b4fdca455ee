"""The log_format of an access log that is the common or the combined format with more fields after it."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

from qadstream.base.errors import InputError
from qadstream.inputs.logs.fields import means_latency
from qadstream.inputs.logs.formats.base import NoEvidenceError
from qadstream.inputs.logs.formats.shapes import LOCAL_TIME
from qadstream.inputs.logs.heuristics import most_cells, plausible_units
from qadstream.inputs.logs.values import DURATION

_COMMON = '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent'
COMBINED = f'{_COMMON} "$http_referer" "$http_user_agent"'

_QUOTED = r'"(?>(?:[^"\\]|\\.)*)"'
COMMON_LINE = re.compile(rf'\S+ - [^"\[]+ \[([^\]]+)\] {_QUOTED} \d{{3}} \S+( {_QUOTED} {_QUOTED})?(.*)')
# A list, such as "10.0.0.1, 10.0.0.2", is one cell. So is "2.750 ms".
_CELL = re.compile(rf" (?:(\w+)=)?(?:({_QUOTED})|([\d.]+ [mµun]?s(?!\S)|\S+(?:(?<=,) \S+| : \S+)*))")
_SECONDS = re.compile(r"\d{1,8}\.\d{3}")
_UPSTREAM_SECONDS = re.compile(rf"(?:{_SECONDS.pattern}|-)(?:(?:, | : )(?:{_SECONDS.pattern}|-))*")
_NUMBER = re.compile(r"\d{1,9}(?:\.\d+)?|\d{10,12}")
_DURATION = re.compile(DURATION)
_SHORT_NAMES = {
    "rt": "request_time",
    "urt": "upstream_response_time",
    "uht": "upstream_header_time",
    "uct": "upstream_connect_time",
}


class _Column(NamedTuple):
    key: str
    quote: str
    cells: list[str]

    def holds(self, pattern: re.Pattern[str]) -> bool:
        return not self.key and self.mostly(pattern)

    @property
    def holds_durations(self) -> bool:
        return (not self.key or means_latency(self.key)) and self.mostly(_DURATION)

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        filled = [cell for cell in self.cells if cell not in ("", "-")]
        return 2 * sum(map(bool, map(pattern.fullmatch, filled))) > len(filled)


def guess_keys(lines: list[str], given: dict[str, Any]) -> dict[str, str]:
    """Returns `log_format`, and perhaps `value`. Raises InputError unless one field is plainly the time."""
    matches = list(filter(None, map(COMMON_LINE.match, lines)))
    if not matches:
        raise NoEvidenceError("this access log has a format of its own; give the server's with --log-format")
    start = COMBINED if 2 * sum(bool(found[2]) for found in matches) >= len(matches) else _COMMON
    if not most_cells([found[1] for found in matches], re.compile(LOCAL_TIME.regex).fullmatch):
        start = start.replace("$time_local", "$time_text")
    columns = _columns([found[3] for found in matches])
    names = [_SHORT_NAMES.get(each.key, each.key or f"field{at + 1}") for at, each in enumerate(columns)]

    def keys_for(renamed: dict[int, str]) -> dict[str, str]:
        ending = (
            f" {key and key + '='}{quote}${renamed.get(at, names[at])}{quote}"
            for at, (key, quote, _) in enumerate(columns)
        )
        return {"log_format": start + "".join(ending)}

    with_unit = [at for at, each in enumerate(columns) if each.holds_durations]
    if len(with_unit) == 1 and "request_time" not in names[: with_unit[0]] + names[with_unit[0] + 1 :]:
        return keys_for({with_unit[0]: "duration"}) | {"value": "duration"}  # Traefik writes a unit.
    is_settled = "request_time" in names or given.get("value") in names
    if not is_settled and (timer := _bare_timer(columns, unit_is_given="unit" in given)):
        return keys_for(dict([timer]))
    if is_settled or "upstream_response_time" in names:
        return keys_for({})
    numbers = [at for at, each in enumerate(columns) if each.mostly(_NUMBER)]
    is_lone = len(numbers) == 1 and not columns[numbers[0]].key
    # Of one time in several units, the finest is offered.
    numbers.sort(key=lambda at: -len(columns[at].cells[0]))
    raise _why_not(columns, is_lone=is_lone).cured_by(
        *(
            ({} if is_lone else keys_for({at: "request_time"})) | {"unit": unit}
            for at in numbers
            for unit in plausible_units(median(map(float, filter(_NUMBER.fullmatch, columns[at].cells))))
        )
    )


def _columns(endings: list[str]) -> list[_Column]:
    """Takes them from the lines that end in the most usual way."""
    rows = [_CELL.findall(ending) for ending in endings]
    forms = [tuple((key, quoted[:1]) for key, quoted, _ in row) for row in rows]
    ((usual, _),) = Counter(forms).most_common(1)
    rows = [row for row, form in zip(rows, forms, strict=True) if form == usual]
    return [
        _Column(key, quote, [row[at][1][1:-1] or row[at][2] for row in rows])
        for at, (key, quote) in enumerate(usual)
    ]


def _bare_timer(columns: Sequence[_Column], *, unit_is_given: bool) -> tuple[int, str] | None:
    """Returns the place and the name of the one field without a key that can be the time taken."""
    timers = [at for at, each in enumerate(columns) if each.holds(_UPSTREAM_SECONDS)]
    # An upstream's time is a dash or a list now and then, and the request's never is.
    always = [at for at in timers if all(map(_SECONDS.fullmatch, columns[at].cells))]
    if len(always) == 1:
        return always[0], "request_time"
    if len(timers) == 1:
        is_list = any(" " in cell for cell in columns[timers[0]].cells)
        return timers[0], "upstream_response_time" if is_list else "request_time"
    numbers = [at for at, each in enumerate(columns) if each.holds(_NUMBER)]
    return (numbers[0], "request_time") if unit_is_given and len(numbers) == 1 else None


def _why_not(columns: Sequence[_Column], *, is_lone: bool) -> InputError:
    if is_lone:
        return InputError(
            "this access log has a number that may be the time taken; give its --unit (us for Apache's %D), "
            "or the server's format with --log-format"
        )
    cells = (cell for each in columns for cell in each.cells)
    if any(re.fullmatch(r"\d[\d./]*[a-z]*", cell) and cell.count(".") < 2 for cell in cells):
        return NoEvidenceError(
            "no field of this access log is plainly the time taken; give its format with --log-format"
        )
    return InputError(
        "this access log holds no latency. Add this to nginx's http block, and name it in access_log:",
        details=[
            f"  log_format timed '{COMBINED} rt=$request_time upstream_addr=\"$upstream_addr\"';",
            "In Apache, add %D to the LogFormat. "
            "If only its newest lines have one, give that with --log-format",
        ],
    )
