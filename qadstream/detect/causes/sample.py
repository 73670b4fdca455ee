"""A sample of traces, of a fixed size. Its spans stay apart, so that a late one still finds its trace."""

import json
import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from qadstream.columns import Floats, Mask, scrambled
from qadstream.inputs.samples.spans import Site

SPAN = np.dtype(
    [
        *((name, "<i8") for name in ("trace", "id", "parent", "series")),
        *(("arrived", "<f8"), ("end", "<f8"), ("length", "<f4"), ("site", "<u4")),
        *(("has_failed", "?"), ("is_troubled", "?")),
    ]
)
"""`series` is 0 for a span that the monitor does not select. One `is_troubled` if its series had an alarm."""

MOST_RECENT, MOST_CALM = 60_000, 40_000
"""So many spans are kept of the last window's traces, and so many of calm traces before those."""
LARGEST_TRACE = 5000
_MOST_WAITING, _BETWEEN_TRIMS = 2000, 20_000  # Both spread NumPy's fixed costs over many spans.
_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_CALM_WINDOWS = 12  # A calm trace's chance of staying falls by a factor of e in so many windows.


class TraceSample:
    def __init__(self) -> None:
        self.share = 1.0
        """This share of new traces is taken. The choice is by the id, so a trace is whole or absent."""
        self.oversized = 0
        """So many traces were left out for their size."""
        self._records = bytearray()
        self._site_codes: dict[str, int] = {}
        self._oversized_ids = deque[int](maxlen=64)
        self._waiting: list[Mapping[str, np.ndarray]] = []
        self._waiting_spans, self._added, self._trimmed_at = 0, 0, -math.inf

    def __bool__(self) -> bool:
        return bool(self._records or self._waiting)

    def __len__(self) -> int:
        return len(self._spans)

    def copy(self) -> tuple[np.ndarray, list[str]]:
        """Returns the spans, and the site that each code stands for."""
        return self._spans.copy(), list(self._site_codes)

    def add(self, columns: Mapping[str, np.ndarray], now: float, window: float) -> None:
        """Takes all the fields of SPAN but the last, with ids as bytes and sites as texts."""
        self._waiting.append(columns)
        self._waiting_spans += len(columns["site"])
        if self._waiting_spans > _MOST_WAITING or len(self._waiting) > _MOST_WAITING // 10:
            self._take_in()
        if self._added > _BETWEEN_TRIMS or (self.share < 1 and now - self._trimmed_at > window / 2):
            self._trim(now, window)

    def note_trouble(self, since: Mapping[int, float]) -> None:
        """Takes the onset of each series that has an alarm."""
        spans, (series, onsets) = self._spans, map(np.array, zip(*sorted(since.items()), strict=True))
        at = series.searchsorted(spans["series"]).clip(max=len(series) - 1)
        spans["is_troubled"] |= (series[at] == spans["series"]) & (spans["arrived"] > onsets[at])

    def accept(self, series: int) -> None:
        """A series' troubled requests become its calm ones."""
        spans = self._spans
        if (troubled := (own := spans["series"] == series) & spans["is_troubled"]).any():
            spans["series"][own & ~troubled], spans["is_troubled"][troubled] = 0, False

    def save(self, now: float) -> bytes:
        """Returns a line of JSON with the sites, and then the spans of the calm traces."""
        spans = self._spans
        spans = spans[~np.isin(spans["trace"], spans["trace"][spans["is_troubled"]])]
        spans["arrived"] -= now
        return json.dumps(list(self._site_codes)).encode() + b"\n" + spans.tobytes()

    def load(self, data: bytes, saved_at: float) -> None:
        """Raises ValueError."""
        line, _, records = data.partition(b"\n")
        spans = np.frombuffer(records, SPAN).copy()
        try:
            sites = {Site.decode(text).encode(): code for code, text in enumerate(json.loads(line))}
        except (TypeError, RecursionError):
            raise ValueError("a monitor's traces have impossible sites") from None
        are_sound = all(np.isfinite(spans[name]).all() for name in ("arrived", "end", "length"))
        if not (are_sound and (spans["length"] >= 0).all() and (spans["site"] < len(sites)).all()):
            raise ValueError("a monitor has impossible traces")
        spans["arrived"] = saved_at + spans["arrived"].clip(max=0)
        self._keep(spans, list(sites))

    @property
    def _spans(self) -> np.ndarray:
        """This is a view, and nothing can be added while it lives."""
        self._take_in()
        return np.frombuffer(self._records, SPAN)

    def _take_in(self) -> None:
        """A trace's id becomes a hash, and a span's becomes unique across traces. An absent one becomes 0."""
        waiting, self._waiting, self._waiting_spans = self._waiting, [], 0
        if not waiting:
            return
        columns = {name: np.concatenate([each[name] for each in waiting]) for name in waiting[0]}
        halves = columns["trace"].astype("S16").view("<u8")
        # Ids may be counters, or have been sampled by their low bits.
        traces = columns["trace"] = scrambled(halves[::2] * _FACTOR + halves[1::2]).view(np.int64)
        for name in ("id", "parent"):
            ids = columns[name].astype("S8").view("<i8")
            columns[name] = np.where(ids, ids ^ traces, 0)
        taken = np.logical_and(traces, columns["id"]) & (_draws(traces) < self.share)
        taken &= ~np.isin(traces, list(self._oversized_ids))
        spans, codes = np.zeros(np.count_nonzero(taken), SPAN), self._site_codes
        spans["site"] = [codes.setdefault(each, len(codes)) for each in columns.pop("site")[taken].tolist()]
        for name, column in columns.items():
            spans[name] = column[taken]
        self._records += spans.tobytes()
        self._added += len(spans)

    def _trim(self, now: float, window: float) -> None:
        spans, self._added, self._trimmed_at = self._spans, 0, now
        traces, trace_of, sizes = np.unique(spans["trace"], return_inverse=True, return_counts=True)
        ages, draws, is_troubled = np.zeros(len(traces)), _draws(traces), np.zeros(len(traces), np.bool_)
        np.maximum.at(ages, trace_of, (now - spans["arrived"]) / window)
        is_troubled[trace_of[spans["is_troubled"]]] = True
        oversized = traces[~(fits := sizes <= LARGEST_TRACE)].tolist()
        self._oversized_ids += oversized
        self.oversized += len(oversized)

        is_recent = fits & (ages <= 1)
        kept = _lowest(draws, sizes, is_recent, MOST_RECENT)
        if len(left_out := draws[is_recent & ~kept]):
            self.share = min(self.share, left_out.min())
        elif (count := sizes[kept].sum()) < MOST_RECENT / 4:
            self.share = min(self.share * MOST_RECENT / (2 * count + 1), 1)
        priorities = np.log(draws) + ages / _CALM_WINDOWS
        kept |= _lowest(priorities, sizes, fits & ~is_recent & ~is_troubled, MOST_CALM)
        self._keep(spans[kept[trace_of]], list(self._site_codes))

    def _keep(self, spans: np.ndarray, sites: list[str]) -> None:
        is_used = np.bincount(spans["site"], minlength=len(sites)) > 0
        spans["site"] = (is_used.cumsum() - 1)[spans["site"]]
        self._site_codes = {sites[old]: new for new, old in enumerate(is_used.nonzero()[0].tolist())}
        self._records = bytearray(spans.tobytes())


def _draws(traces: np.ndarray) -> Floats:
    """Returns numbers between 0 and 1."""
    draws: Floats = (traces.view(np.uint64) + 0.5) / (2**64 + 4096)
    return draws


def _lowest(priorities: Floats, sizes: np.ndarray, among: Mask, room: int) -> Mask:
    """Marks the traces with the lowest priorities, as many as there is room for."""
    order, chosen = among.nonzero()[0][priorities[among].argsort()], np.zeros_like(among)
    chosen[order[sizes[order].cumsum() <= room]] = True
    return chosen
