"""Puts the rows of several files into one time order, in bounded memory."""

import heapq
import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.units import format_duration
from qadstream.columns.distinct import distinct_rows
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key

# A batch comes with its watermark: no later row of its file is earlier than that time.
Watermarked = tuple[Batch, float]


class DisorderError(InputError):
    """A file's rows are further out of order than is allowed."""


def within_lateness(
    name: str, batches: Iterator[Batch], lateness: float, not_before: float = -math.inf
) -> Iterator[Watermarked]:
    """Give each batch its watermark. Disorder is an error, but a file that starts in it is sorted.

    A file that is known to have no row before some time is left alone until then, and is never sorted.
    """
    yield Batch(), not_before
    latest = not_before
    for batch in batches:
        peaks = np.maximum(np.maximum.accumulate(batch.times), latest)
        if (behind := float((peaks - batch.times).max())) > lateness:
            if latest == -math.inf:
                yield from sorted_on_disk(chain([batch], batches))
                return
            late, allowed = format_duration(math.ceil(behind)), format_duration(lateness)
            cure = f"give --sort, or --lateness {late} or more"
            raise DisorderError(
                f"a row is {late} older than one above it, and {allowed} is allowed; {cure}", place=name
            )
        latest = float(peaks[-1])
        yield batch, latest - lateness


def sorted_on_disk(batches: Iterator[Batch]) -> Iterator[Watermarked]:
    batches = map(_with_request_ids, batches)
    if (first := next(batches, None)) is None:
        return
    names = ["time", "key", *(f"column_{at}" for at, _ in enumerate(first.arrays()))]
    try:
        with closing(sqlite3.connect("")) as database:  # No name makes a temporary file.
            database.execute(f"CREATE TABLE samples ({', '.join(names)})")
            for batch in chain([first], batches):
                keys = np.array([json.dumps(key) for key in batch.keys], object)[batch.codes]
                rows = zip(*(each.tolist() for each in (batch.times, keys, *batch.arrays())), strict=True)
                database.executemany(f"INSERT INTO samples VALUES ({', '.join('?' * len(names))})", rows)
            cursor = database.execute("SELECT * FROM samples ORDER BY time, rowid")
            while fetched := cursor.fetchmany(10_000):
                yield _batch_like(first, fetched), fetched[-1][0]
    except sqlite3.Error as error:
        raise InputError(f"cannot sort on disk: {error}; set TMPDIR to a folder with room") from None


def merged(files: Sequence[Iterator[Watermarked]]) -> Iterator[Batch]:
    """Yields batches in which, and from one to the next, times never fall."""
    marks = [(-math.inf, index) for index in range(len(files))]
    held: list[Batch] = []
    fresh = kept = 0
    while marks:
        _, index = heapq.heappop(marks)  # This file holds the others back.
        if marked := next(files[index], None):
            held += filter(len, marked[:1])
            fresh += len(marked[0])
            heapq.heappush(marks, (marked[1], index))
        # Sorting again for every chunk would be quadratic where the lateness covers many.
        if held and (not marks or fresh >= kept):
            pool = Batch.join(held)
            order = pool.times.argsort(kind="stable")
            ready = int(pool.times[order].searchsorted(marks[0][0] if marks else math.inf))
            held, fresh, kept = [pool.pick(order[ready:])], 0, len(pool) - ready
            if ready:
                yield pool.pick(order[:ready])


def _with_request_ids(batch: Batch) -> Batch:
    """Only some parts of a log may have them, and all rows on disk have the same columns."""
    return batch if len(batch.request_ids) else replace(batch, request_ids=np.zeros(len(batch), np.bytes_))


def _batch_like(model: Batch, rows: list[tuple[Any, ...]]) -> Batch:
    """Reads rows of a time, a key and then the model's columns."""
    _, texts, *columns = zip(*rows, strict=True)
    distinct, codes = distinct_rows([texts])
    fields = (json.loads(text) for (text,) in distinct)
    keys = [Key(name, tuple(map(tuple, labels)), *rest) for name, labels, *rest in fields]
    return Batch(keys, codes, **model.columns(lambda like: np.array(columns.pop(0), like.dtype.char)))
