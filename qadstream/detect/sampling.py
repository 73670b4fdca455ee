"""Draws requests at random for many series' casebooks at once. Only those drawn have their clues read."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qadstream.columns.groups import GroupedSamples
from qadstream.columns.tables import LARGEST, Rows
from qadstream.detect.casebook import EXAMPLES, Casebook, record_type
from qadstream.inputs.samples.suspect_labels import Texts, checksums


class Case(NamedTuple):
    """A series that has new requests."""

    casebook: Casebook
    window: float
    limit: float
    """What counts as slow, or would if the series fired now."""
    is_calm: bool


def sample(
    now: float,
    cases: Sequence[Case],
    new: GroupedSamples,
    clues: Texts,
    clue_rows: Rows,
    random: "np.random.Generator",
) -> None:
    """`clue_rows` has each sample's row of the clues."""
    lengths, ends = new.lengths, new.lengths.cumsum()
    quotas = [
        each.casebook.quotas(now, covered, each.window, is_calm=each.is_calm)
        for each, covered in zip(
            cases, (new.times[ends - 1] - new.times[ends - lengths]).tolist(), strict=True
        )
    ]
    recent_chance, calm_chance = np.array(quotas).T / lengths
    draws = random.random(len(new.values))
    (drawn,) = (draws < recent_chance.repeat(lengths)).nonzero()
    owner = ends.searchsorted(drawn, "right")

    values, clues = new.values[drawn], clues.take(clue_rows[drawn], axis=0)
    records = np.empty(len(drawn), record_type(clues.shape[1]))
    records["times"] = new.times[drawn]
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
