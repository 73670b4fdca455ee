"""Draws requests at random for many series' casebooks at once. Only those drawn have their clues read."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qadstream.anomalies.casebook import EXAMPLES, Casebook, record_type
from qadstream.anomalies.table import LARGEST, Rows
from qadstream.arrays import Floats
from qadstream.samples.clues import Clues, checksums


class Case(NamedTuple):
    """One series' new requests, in time order."""

    casebook: Casebook
    values: Floats
    times: Floats
    clue_rows: Rows
    window: float
    limit: float
    """What counts as slow, or would if the series fired now."""
    is_calm: bool


def sample(now: float, cases: Sequence[Case], clues: Clues, random: "np.random.Generator") -> None:
    quotas = [
        each.casebook.quotas(now, each.times.item(-1) - each.times.item(0), each.window, is_calm=each.is_calm)
        for each in cases
    ]
    lengths = np.array([len(each.values) for each in cases])
    recent_chance, calm_chance = np.array(quotas).T / lengths
    draws = random.random(lengths.sum())
    (drawn,) = (draws < recent_chance.repeat(lengths)).nonzero()
    owner = lengths.cumsum().searchsorted(drawn, "right")

    values = np.concatenate([each.values for each in cases])[drawn]
    clues = clues.take(np.concatenate([each.clue_rows for each in cases])[drawn], axis=0)
    records = np.empty(len(drawn), record_type(clues.shape[1]))
    records["times"] = np.concatenate([each.times for each in cases])[drawn]
    records["values"], records["checksums"] = values.clip(-LARGEST, LARGEST), checksums(clues)
    is_calm = draws[drawn] < calm_chance[owner]
    is_slow = values > np.array([each.limit for each in cases])[owner]

    def parts(owners: Rows, size: int = 1) -> list[tuple[int, int]]:
        return list(pairwise((size * owners.searchsorted(np.arange(len(cases) + 1))).tolist()))

    recent, calm, slow, size = records.tobytes(), records[is_calm].tobytes(), clues[is_slow], records.itemsize
    for each, own, own_calm, (start, end) in zip(
        cases, parts(owner, size), parts(owner[is_calm], size), parts(owner[is_slow]), strict=True
    ):
        examples = slow[max(start, end - EXAMPLES) : end].tolist() if start < end else []
        each.casebook.add(recent[slice(*own)], calm[slice(*own_calm)], examples, now - each.window)
