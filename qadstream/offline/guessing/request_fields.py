"""Which fields hold a request's path and its status, where the usual names do not."""

import re
from collections.abc import Iterable
from typing import Any

from qadstream.inputs.logs.fields import PATH_FIELDS, FieldNames, fold_words
from qadstream.inputs.logs.heuristics import most_cells
from qadstream.inputs.logs.routes import PATH
from qadstream.inputs.samples.outcomes import STATUS_FIELDS

_KINDS = {
    "path_field": (PATH_FIELDS, "(?:^|_)(?:path|ur[il]|route|endpoint|target|request)$", PATH.match),
    "status_field": (STATUS_FIELDS, "status|code$", re.compile("[1-5][0-9][0-9]").fullmatch),
}


def candidates(fields: Iterable[str], keys: dict[str, Any]) -> dict[str, list[FieldNames]]:
    return {
        key: [(keys[key],)]
        if key in keys
        else [usual, *((x,) for x in fields if re.search(words, fold_words(x)))]
        for key, (usual, words, _) in _KINDS.items()
    }


def first_that_fits(key: str, choices: list[FieldNames], cells: dict[FieldNames, list[str]]) -> FieldNames:
    return next((names for names in choices if most_cells(cells[names], _KINDS[key][2])), ())
