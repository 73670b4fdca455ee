"""Which fields hold a request's path and its status, where the usual names do not."""

import re
from collections.abc import Callable, Iterable

from qadstream.inputs.logs.fields import PATH_FIELDS, FieldNames, fold_words
from qadstream.inputs.logs.heuristics import most_cells
from qadstream.inputs.logs.routes import PATH
from qadstream.inputs.samples.outcomes import STATUS_FIELDS

_KINDS = {
    "path_field": (
        PATH_FIELDS,
        re.compile(r"(?:^|_)(?:path|ur[il]|route|endpoint|target|request)$"),
        PATH.match,
    ),
    "status_field": (STATUS_FIELDS, re.compile(r"status|code$"), re.compile("[1-5][0-9][0-9]").fullmatch),
}


def request_fields(
    fields: Iterable[str], cells_of: Callable[[FieldNames], list[str]]
) -> dict[str, FieldNames]:
    """Returns the names behind `path_field` and `status_field`, which are none if no field fits."""
    found = {}
    for key, (usual, words, fits) in _KINDS.items():
        others = ((name,) for name in fields if words.search(fold_words(name)))
        found[key] = next((names for names in (usual, *others) if most_cells(cells_of(names), fits)), ())
    return found
