"""Which of a file's fields holds the latency. It takes a name that says so, or a plain table."""

import re

from qadstream.errors import InputError
from qadstream.logs.fields import fold, fold_words, means_latency
from qadstream.logs.formats.base import CellsByField
from qadstream.logs.looks import is_number_like, most_cells
from qadstream.logs.unit_names import unit_in_name

TIME_WORDS = re.compile(r"^_?(?:time|timestamp|ts|t|date|datetime|epoch)(?:_(?:s|ms|us|ns|utc))?_?$")
_OTHER_NUMBERS = re.compile(r"(?:^|_)(?:port|status|code|[ptu]?id|level|seq|version|line|index|zip)_?$")
_AGGREGATE = re.compile(
    r"(?:^|_)(?:avg|average|mean|median|min|max|std_?dev|percentile|p\d\d+)(?:_|$)|^_\d\d.*_$"
)


class NoEvidenceError(InputError):
    """Nothing shows that any field is a latency."""


def choose_value(columns: CellsByField, *, is_table: bool) -> str:
    numeric = [name for name, cells in columns.items() if most_cells(cells, is_number_like)]
    likely = [name for name in numeric if means_latency(name) and not TIME_WORDS.match(fold(name))]
    aggregates = [name for name in numeric if _AGGREGATE.search(fold_words(name))]
    if len(aggregates) > 2 and set(likely).issubset(aggregates):
        raise InputError(
            f"it holds only aggregates, such as {(likely or aggregates)[0]!r}, and no single request's time; "
            "have the tool write a row for each request"
        )
    if len(numeric) == 1 and (unit := unit_in_name(numeric[0])) and unit.is_time:
        likely = numeric
    elif not numeric:  # Too many of its cells are words, which the count of skipped rows will show.
        likely = [name for name in columns if means_latency(name) and any(map(is_number_like, columns[name]))]
    if not likely and not (numeric and is_table):
        raise NoEvidenceError("no field is plainly a latency" if numeric else "no field holds numbers")
    if len(choices := likely or numeric) > 1:
        raise InputError(f"several columns could be the value: {', '.join(choices)}; choose one with --value")
    if not likely and _OTHER_NUMBERS.search(fold_words(choices[0])):
        raise InputError(
            f"its only numbers are in {choices[0]!r}, which is no latency; to read them, give --value"
        )
    return choices[0]
