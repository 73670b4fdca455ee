"""What the search through a whole chunk saves, on nginx logs that cannot be cut at their quotes."""

from functools import partial
from random import Random
from unittest.mock import patch

from benchmarks.cost.measure import Figure, Figures, alternate, cpu_seconds, expect, ratios
from benchmarks.cost.tailing import LOG_FORMAT, log_lines
from qadstream.config.log_keys import LogKeys
from qadstream.inputs.logs.formats.templated import _TemplateSplitter
from qadstream.inputs.logs.parser import LogParser

_LINES, _LINES_A_CHUNK = 200_000, 2500


def _cpu(keys: dict[str, str], lines: list[str]) -> float:
    layout = LogKeys.model_validate({"format": "nginx", "routes": ["/r1/{id}"]} | keys).layout
    parse = LogParser(layout, ["route"]).parse
    chunks = ["".join(lines[at : at + _LINES_A_CHUNK]) for at in range(0, _LINES, _LINES_A_CHUNK)]
    return cpu_seconds(lambda: expect("samples", sum(len(parse(each)) for each in chunks), _LINES))


def _cpu_line_by_line(keys: dict[str, str], lines: list[str]) -> float:
    with patch.object(_TemplateSplitter, "_all_at_once", return_value=None):
        return _cpu(keys, lines)


def one_search(rounds: int) -> Figures:
    plain, random = log_lines(_LINES), Random(0)
    logs = {
        "as it is": ({"log_format": LOG_FORMAT}, plain),
        "with a request id outside quotes": (
            {"log_format": f"{LOG_FORMAT} $request_id"},
            [f"{line[:-1]} {random.randbytes(16).hex()}\n" for line in plain],
        ),
        "inside CRI": (
            {"log_format": LOG_FORMAT, "envelope": "cri"},
            [f"2025-01-01T10:00:00.123456789Z stdout F {line}" for line in plain],
        ),
    }
    for name, log in logs.items():
        usual, without = alternate(3 * rounds, partial(_cpu, *log), partial(_cpu_line_by_line, *log))
        yield Figure(
            f"An nginx log {name}: CPU without the search, over that with it", ratios(without, usual)
        )
