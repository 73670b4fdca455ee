"""Draws requests at random for many series' reservoirs at once. Only those drawn have their labels read."""

from collections import defaultdict
from functools import partial
from itertools import compress, pairwise

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Indices, Mask, scrambled, spans
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import LARGEST, Column, Rows, SavedFields, Table
from qadstream.detect.detector import Context
from qadstream.detect.suspects.new_values import Start
from qadstream.detect.suspects.reservoir import RECENT, Named, RequestReservoir, record_type, ticks_of
from qadstream.inputs.samples.suspect_labels import ABSENT, checksums

NOBODY: Named = (), frozenset()

_ENOUGH_TO_MISS = 100  # A label that none of so many drawn requests has is likely misspelled.
_REQUESTS_WITH_TEXTS = 16
# The series with an alarm share room for so many recent requests, so that a storm needs no more memory.
_SHARED_ROOM, _MOST_RECENT = 60_000, 2400
# An evaluation searches so many alarms for suspects, the new ones first. It goes past the first figure only
# for those, or so that all get their turn within so many windows.
_USUALLY_NAMED, _MOST_NAMED, _WINDOWS_A_ROUND = 100, 1000, 2


class SuspectFinder(Table):
    """Has a reservoir for each of a monitor's series, if that has labels to search."""

    seen = Column(np.int64)
    """The series has had so many requests. Each one's number decides whether it is drawn."""
    named_at = Column(np.float64, 2, blank=-np.inf)
    """The suspects of its slow requests, and then of its failed ones, were last named at this time."""
    has_news = Column(np.bool_, 2, blank=True)

    def __init__(self, context: Context) -> None:
        self._context = context
        self._start_afresh()

    def reconfigure(self) -> None:
        if tuple(self._context.settings.suspects) != self.labels:
            self._start_afresh()

    def absent_labels(self) -> list[str]:
        spellings = self._context.settings.suspects.values()
        return list(compress(spellings, ~self._were_seen)) if self._drawn >= _ENOUGH_TO_MISS else []

    def clear(self, rows: Rows) -> None:
        super().clear(rows)
        for row in rows.tolist():
            self._reservoirs.pop(row, None)
            for each in self._named:
                each.pop(row, None)

    def save(self, row: int) -> SavedFields:
        return self._reservoirs[row].save()

    def load(self, row: int, fields: SavedFields) -> None:
        if self.labels:
            self._reservoirs[row].load(fields)

    def suspects(
        self, now: float, rows: Rows, fired_at: Floats, since: Floats, limits: Floats | None, starts: Floats
    ) -> Steps[list[Named]]:
        """Returns what explains each alarm's requests over its limit, or with no limits, its failures.

        `starts` has a row of the fields of `Start` for each.
        """
        if not self.labels:
            return [NOBODY] * len(rows)
        sort = int(limits is None)
        named, waited = self._named[sort], now - self.named_at[rows, sort]
        is_new = np.isinf(waited) | (self.named_at[rows, sort] < fired_at)
        for row in rows[is_new].tolist():
            named.pop(row, None)  # That was for an earlier alarm.
        (due,) = (is_new | self.has_news[rows, sort]).nonzero()
        due = due[np.lexsort((-waited[due], ~is_new[due]))]
        turns = len(rows) * (now - self._turn_at[sort]) / (_WINDOWS_A_ROUND * self._context.nominal_window)
        due = due[: int(min(max(np.count_nonzero(is_new) + turns, _USUALLY_NAMED), _MOST_NAMED))]
        self._turn_at[sort] = now
        self.named_at[rows[due], sort], self.has_news[rows[due], sort] = now, False
        for at in due.tolist():
            row, limit = rows.item(at), None if limits is None else limits.item(at)
            named[row] = self._name(row, since.item(at), limit, Start(*starts[at].tolist()))
            yield 0
        return [named.get(row, NOBODY) for row in rows.tolist()]

    def observe(self, now: Floats, new: GroupedSamples, limits: Floats, has_alarm: Mask) -> None:
        """`limits` has what counts as slow for each series, which may come again with a later time.

        `has_alarm` has a row for every series of the monitor.
        """
        is_calm, room = ~has_alarm[new.rows], _SHARED_ROOM // max(int(np.count_nonzero(has_alarm)), 1)
        rooms = np.where(is_calm, RECENT, min(max(room, RECENT), _MOST_RECENT))
        reservoirs = [self._reservoirs[row] for row in new.rows.tolist()]
        lengths, ends = new.lengths, new.lengths.cumsum()
        covered = new.times[ends - 1] - new.times[ends - lengths]
        windows = self._context.window_seconds(new.rows)
        columns = map(np.ndarray.tolist, (now, covered, windows, rooms, is_calm))
        quotas = [
            each.quotas(time, span, window, own, is_calm=calm)
            for each, time, span, window, own, calm in zip(reservoirs, *columns, strict=True)
        ]
        recent_chance, calm_chance = np.array(quotas).T / lengths
        draws = self._draws(new)
        (drawn,) = (draws < recent_chance.repeat(lengths)).nonzero()
        owner = ends.searchsorted(drawn, "right")
        self.has_news[new.rows] = True

        values, texts = new.values[drawn], np.full((len(drawn), len(self.labels)), "", object)
        for at, label in enumerate(self.labels):
            if label in new.suspect_labels:  # It is missing from samples that came before a reload added it.
                texts[:, at] = new.suspect_labels[label].take(drawn)
        records = np.empty(len(drawn), record_type(len(self.labels)))
        records["ticks"] = ticks_of(new.times[drawn])
        records["values"], records["checksums"] = values.clip(-LARGEST, LARGEST), checksums(texts)
        records["outcomes"] = new.outcomes[drawn] if len(new.outcomes) else Outcome.UNTOLD
        self._were_seen |= (records["checksums"] != ABSENT).any(axis=0)
        self._drawn += len(drawn)
        as_calm = draws[drawn] < calm_chance[owner]

        def parts(owners: Indices, size: int) -> list[tuple[int, int]]:
            return list(pairwise((size * owners.searchsorted(np.arange(len(reservoirs) + 1))).tolist()))

        recent, calm, size = records.tobytes(), records[as_calm].tobytes(), records.itemsize
        places = parts(owner, size), parts(owner[as_calm], size)
        for each, own, own_calm, room in zip(reservoirs, *places, rooms.tolist(), strict=True):
            each.add(recent[slice(*own)], calm[slice(*own_calm)], room)
        for is_bad in (values > limits[owner], records["outcomes"] == Outcome.FAILED):
            bad, width = texts[is_bad].ravel().tolist(), len(self.labels)
            for each, (start, end) in zip(
                reservoirs, parts(owner[is_bad], width) if bad else (), strict=False
            ):
                if start < end:
                    each.note_texts(bad[max(start, end - width * _REQUESTS_WITH_TEXTS) : end])

    def _draws(self, new: GroupedSamples) -> Floats:
        """Returns a random number from 0 to 1 for each request, the same however the requests are batched."""
        rows, starts = new.rows, new.starts
        first = np.maximum.accumulate(np.where(np.diff(rows, prepend=-1), starts, 0))
        numbers = spans((rows << 40) + self.seen[rows] + starts - first, new.lengths)
        np.add.at(self.seen, rows, new.lengths)
        return (scrambled(numbers.view(np.uint64)) >> np.uint64(11)).view(np.int64) / 2**53

    def _name(self, row: int, since: float, limit: float | None, start: Start) -> Named:
        settings, offset = self._context.settings, self._context.calendar.wall_offset()
        found, leads = self._reservoirs[row].suspects(since, limit, start, settings.release)
        return tuple(
            each._replace(
                new_since=None if each.new_since is None else round(each.new_since + offset, 3),
                spelling=settings.suspects[each.label],
            )
            for each in found
        ), leads

    def _start_afresh(self) -> None:
        self.labels = tuple(self._context.settings.suspects)
        self._reservoirs = defaultdict[int, RequestReservoir](partial(RequestReservoir, self.labels))
        self._named: tuple[dict[int, Named], ...] = {}, {}
        self._turn_at = [-np.inf, -np.inf]
        self._were_seen, self._drawn = np.zeros(len(self.labels), np.bool_), 0
        self.named_at[:] = -np.inf
