"""Puts the rows of several files into one time order, in bounded memory."""

import heapq
import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.units import format_duration
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key

# A batch and its watermark: no later row of its file is earlier than this time.
Watermarked = tuple[Batch, float]


class DisorderError(InputError):
    """A file's rows are further out of order than is allowed."""


def within_lateness(name: str, batches: Iterator[Batch], lateness: float) -> Iterator[Watermarked]:
    """Give each batch its watermark. A file that starts in disorder is sorted; later disorder is an error."""
    latest = -math.inf
    for batch in batches:
        peaks = np.maximum(np.maximum.accumulate(batch.own_times), latest)
        if (behind := float((peaks - batch.own_times).max())) > lateness:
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


def sorted_on_disk(batches: Iterable[Batch]) -> Iterator[Watermarked]:
    try:
        with closing(sqlite3.connect("")) as database:  # No name makes a temporary file.
            database.execute("CREATE TABLE samples (time REAL, key TEXT, value REAL, clues TEXT)")
            labels: list[str] = []
            for batch in batches:
                labels = list(batch.clues)
                keys = [json.dumps(key) for key in batch.keys]
                columns = (
                    batch.own_times.tolist(),
                    (keys[code] for code in batch.codes),
                    batch.values.tolist(),
                    map(json.dumps, zip(*batch.clues.values(), strict=True))
                    if labels
                    else [None] * len(batch),
                )
                database.executemany("INSERT INTO samples VALUES (?, ?, ?, ?)", zip(*columns, strict=True))
            cursor = database.execute("SELECT * FROM samples ORDER BY time, rowid")
            while rows := cursor.fetchmany(10_000):
                builder, known = BatchBuilder(), {text: _key(text) for text in {row[1] for row in rows}}
                for time, text, value, _ in rows:
                    builder.add(known[text], value, time)
                batch = builder.build()
                if labels:
                    clues = np.array([json.loads(row[3]) for row in rows], object)
                    batch.clues = dict(zip(labels, clues.T, strict=True))
                yield batch, rows[-1][0]
    except sqlite3.Error as error:
        raise InputError(f"cannot sort on disk: {error}; set TMPDIR to a folder with room") from None


def merged(files: Sequence[Iterator[Watermarked]]) -> Iterator[Batch]:
    """Batches in which, and from one to the next, times never fall."""
    marks = [(-math.inf, index) for index in range(len(files))]
    held: list[Batch] = []
    fresh = kept = 0
    while marks:
        _, index = heapq.heappop(marks)  # The file that holds the others back.
        if marked := next(files[index], None):
            held.append(marked[0])
            fresh += len(marked[0])
            heapq.heappush(marks, (marked[1], index))
        # Sorting again for every chunk would be quadratic where the lateness covers many.
        if held and (not marks or fresh >= kept):
            pool = Batch.join(held)
            order = pool.own_times.argsort(kind="stable")
            ready = int(pool.own_times[order].searchsorted(marks[0][0] if marks else math.inf))
            held, fresh, kept = [pool.pick(order[ready:])], 0, len(pool) - ready
            if ready:
                yield pool.pick(order[:ready])


def _key(text: str) -> Key:
    name, labels, *rest = json.loads(text)
    return Key(name, tuple(map(tuple, labels)), *rest)
