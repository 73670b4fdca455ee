"""The records on the two topics. Numbers are little-endian, and the first byte of a value is its version."""

import json
import struct
import zlib
from collections.abc import Container, Iterator, Mapping
from itertools import chain, count, permutations
from operator import sub
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.samples import Outcome, SampleColumns
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.sections import Sections, unpack
from qadstream.detect.window_rules import format_1
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.suspect_labels import as_suspect_value
from qadstream.stats.constants import STANDARD_ORDERS

SAMPLES_VERSION = 2
"""It adds further columns to version 1, which is still written for samples that have none."""
CHECKPOINT_VERSION = 2

_HEADER = struct.Struct("<BBIIQQdI")
_CHECKPOINT = struct.Struct("<BId")
_LENGTH = struct.Struct("<I")
_AS_DOUBLES = 255
_MOST_REORDERED = 3
_MOST_SAMPLES = 20_000  # So many fit a broker's default limit of 1 MB, even if each has its own time.
_MOST_BYTES = 900_000
# No label has such a name, so a worker that does not know these columns passes over them.
_OUTCOMES, _DELAYS = "@outcome", "@delay"
_EVERY_OUTCOME, _LONGEST_DELAY = range(Outcome.FAILED + 1), 3600.0


class UnreadableError(ValueError):
    pass


class Fingerprint(NamedTuple):
    """Checksums by which a worker knows whether an agent has the same monitor."""

    labels_and_unit: int
    """Samples that differ in these cannot share a window."""
    settings: int

    @classmethod
    def of(cls, monitor: MonitorConfig) -> "Fingerprint":
        window = monitor.window.duration, monitor.window.size
        return cls(_checksum([monitor.by, monitor.unit]), _checksum([monitor.selection, window]))


class Header(NamedTuple):
    labels_and_unit: int
    settings: int
    sender: int
    sequence: int
    """With the sender, it tells a record from any other."""
    rate: float


class Record(NamedTuple):
    header: Header
    run_times: tuple[float, ...]
    run_lengths: tuple[int, ...]
    values: Floats
    further_columns: bytes
    """`decode_samples` reads these. They are empty if there are none."""


def encode_key(monitor: str, labels: Labels) -> bytes:
    return json.dumps([monitor, dict(labels)], separators=(",", ":"), ensure_ascii=False).encode()


def decode_key(key: bytes) -> tuple[str, Labels]:
    try:
        monitor, labels = json.loads(key)
        "".join([monitor, *labels.values()]).encode()  # This refuses all but text that a scrape can hold.
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise UnreadableError("its key is not a monitor with labels") from None
    return monitor, tuple(labels.items())


def fewest_decimals(values: Floats) -> int:
    """Returns how many decimals make all the values exact 32-bit counts, or else the mark for doubles."""
    for decimals in (0, 3, 6) if values.min() >= 0 else ():
        scale = 10**decimals
        if values.max() < (2**32 - 1) / scale and (np.rint(values * scale) / scale == values).all():
            return decimals
    return _AS_DOUBLES


def further_columns(samples: SampleColumns) -> dict[str, np.ndarray]:
    """Returns those beside the values and the times."""
    columns: dict[str, np.ndarray] = dict(samples.suspect_labels)
    if len(samples.outcomes):
        columns[_OUTCOMES] = samples.outcomes
    if len(samples.delays):
        columns[_DELAYS] = samples.delays.round(1)
    return columns


def encode_bodies(samples: SampleColumns, decimals: int) -> Iterator[tuple[int, int, bytes]]:
    """Cuts one series' samples into records. Yields each one's count of samples, count of runs, and bytes."""
    start, step, further = 0, _MOST_SAMPLES, further_columns(samples)
    while start < len(samples):
        part = slice(start, start + step)
        runs, body = _encode_samples(samples.values[part], samples.times[part], decimals)
        if further:
            body = _encode_columns({name: column[part].tolist() for name, column in further.items()}) + body
        if len(body) > _MOST_BYTES:  # The labels' values are long, and seldom repeat.
            step //= 2
        else:
            yield min(step, len(samples) - start), runs, body
            start += step


def _encode_samples(values: Floats, times: Floats, decimals: int) -> tuple[int, bytes]:
    ends = [*((times[1:] != times[:-1]).nonzero()[0] + 1).tolist(), len(times)]
    lengths = map(sub, ends, [0, *ends])
    runs = struct.pack(f"<{len(ends)}d{len(ends)}I", *(times.item(end - 1) for end in ends), *lengths)
    packed = values.astype("<f8") if decimals == _AS_DOUBLES else np.rint(values * 10**decimals).astype("<u4")
    return len(ends), runs + packed.tobytes()


def _encode_columns(columns: Mapping[str, list[object]]) -> bytes:
    """Writes a line of JSON with each column's distinct values, then indices for those with several."""
    distinct = {label: list(dict.fromkeys(texts)) for label, texts in columns.items()}
    parts = [json.dumps(distinct, separators=(",", ":")).encode(), b"\n"]
    for label, texts in columns.items():
        if len(distinct[label]) > 1:
            index_of = dict(zip(distinct[label], count()))
            parts.append(np.fromiter(map(index_of.__getitem__, texts), "<u2", len(texts)).tobytes())
    return _LENGTH.pack(sum(map(len, parts))) + b"".join(parts)


def decode_samples(record: Record, labels: Container[str]) -> SampleColumns:
    """Returns all but the times. Only these suspect labels are kept, since an agent may list others."""
    data, samples, columns = record.further_columns, len(record.values), SampleColumns(values=record.values)
    offset = data.find(b"\n") + 1
    try:
        for label, texts in json.loads(data[:offset]).items() if data else ():
            indices = np.zeros(samples, np.uint16)
            if len(texts) > 1:
                indices, offset = np.frombuffer(data, "<u2", samples, offset), offset + 2 * samples
            if label in labels:
                distinct = [as_suspect_value(str(each)) for each in texts]
                columns.suspect_labels[label] = np.array(distinct, object)[indices]
            elif label == _OUTCOMES:
                columns.outcomes = np.array([_EVERY_OUTCOME.index(each) for each in texts], np.uint8)[indices]
            elif label == _DELAYS:
                columns.delays = np.array([min(max(0.0, each), _LONGEST_DELAY) for each in texts], float)[
                    indices
                ]
    except (ValueError, TypeError, AttributeError, IndexError, RecursionError):
        raise UnreadableError("its labels for suspects, outcomes or delays make no sense") from None
    return columns


def encode_header(header: Header, decimals: int, runs: int, *, has_further_columns: bool = False) -> bytes:
    return _HEADER.pack(SAMPLES_VERSION if has_further_columns else 1, decimals, *header, runs)


def decode_record(data: bytes) -> Record:
    _check_version(data, SAMPLES_VERSION)
    try:
        version, decimals, *fields, runs = _HEADER.unpack_from(data)
        start = _HEADER.size
        if version > 1:
            start += _LENGTH.size + _LENGTH.unpack_from(data, start)[0]
        table = struct.unpack_from(f"<{runs}d{runs}I", data, start)
        packed = np.frombuffer(data, "<f8" if decimals == _AS_DOUBLES else "<u4", offset=start + 12 * runs)
    except (struct.error, ValueError):
        raise UnreadableError("it is cut short") from None
    if not 0 < len(packed) == sum(table[runs:]):
        raise UnreadableError("its times do not fit its values")
    values = packed if decimals == _AS_DOUBLES else packed / 10.0**decimals
    return Record(
        Header(*fields), table[:runs], table[runs:], values, data[_HEADER.size + _LENGTH.size : start]
    )


def encode_checkpoint(monitor: MonitorConfig, baselines: bytes, last_seen: float) -> bytes:
    return _CHECKPOINT.pack(CHECKPOINT_VERSION, _checksum(monitor.selection), last_seen) + baselines


def decode_checkpoint(monitor: MonitorConfig, data: bytes) -> tuple[Sections, float] | None:
    """Returns the baselines and when the series was last seen, or None if they are of other samples."""
    _check_version(data, CHECKPOINT_VERSION)
    try:
        version, checksum, last_seen = _CHECKPOINT.unpack_from(data)
        body = data[_CHECKPOINT.size :]
        if version == CHECKPOINT_VERSION:
            return (unpack(body), last_seen) if checksum == _checksum(monitor.selection) else None
        # Version 1 names its estimators only by this checksum, so try what the config may have been.
        standard, own = list(STANDARD_ORDERS.values()), monitor.scaled_qad[:_MOST_REORDERED]
        guesses = chain([monitor.scaled_qad], *(permutations(own, size) for size in range(len(own) + 1)))
        for orders in ([*standard, *guess] for guess in guesses):
            if checksum == _checksum([monitor.selection, orders]):
                numbers = np.frombuffer(body, "<f8").tolist()
                return format_1.migrate(numbers, orders, monitor.anomaly_settings), last_seen
    except (struct.error, ValueError):
        raise UnreadableError("its baselines make no sense") from None
    return None


def last_seen(checkpoint: bytes) -> float | None:
    """Returns when a series was last seen, whatever its monitor, or None if the format is unknown."""
    if len(checkpoint) < _CHECKPOINT.size or not 1 <= checkpoint[0] <= CHECKPOINT_VERSION:
        return None
    time: float = _CHECKPOINT.unpack_from(checkpoint)[2]
    return time if np.isfinite(time) else None


def _check_version(data: bytes, newest: int) -> None:
    if not (data and 1 <= data[0] <= newest):
        raise UnreadableError(f"it is in no format up to {newest}; upgrade workers first, and share no topic")


def _checksum(data: object) -> int:
    return zlib.crc32(json.dumps(data).encode())
