"""Fair shares of the limits, so that a noisy monitor or series cannot starve the others."""

from collections.abc import Sequence

import numpy as np

from qadstream.base.steps import Steps
from qadstream.engine.store import SeriesStore


def fair_shares(demands: Sequence[int], budget: int) -> list[int]:
    """Meet the small demands in full, and split the rest evenly among the large.

    >>> fair_shares([100, 2, 50], 20)
    [9, 2, 9]
    """
    shares = list(demands)
    for served, index in enumerate(sorted(range(len(demands)), key=demands.__getitem__)):
        shares[index] = min(demands[index], budget // (len(demands) - served))
        budget -= shares[index]
    return shares


def make_room(stores: Sequence[SeriesStore], wanting: SeriesStore, limit: int) -> bool:
    """Whether a monitor may add a series. One below its even share takes the place from the largest."""
    if sum(map(len, stores)) < limit:
        return True
    if len(wanting) >= limit // len(stores):
        return False
    max(stores, key=len).displace_newest()
    return True


def evict_surplus(stores: Sequence[SeriesStore], now: float, limit: int) -> Steps[None]:
    """Keep to the limit on samples by shortening the largest windows of the largest monitors."""
    if sum(store.windows.counts.sum() for store in stores) <= limit:
        return
    for store in stores:
        yield from store.windows.advance(now)  # What has aged out goes first, and is no loss.
    held = [(rows := each.table.members.rows, each.windows.counts[rows]) for each in stores]
    budgets = fair_shares([int(counts.sum()) for _, counts in held], limit)
    for store, (rows, counts), budget in zip(stores, held, budgets, strict=True):
        surplus = counts - np.array(fair_shares(counts.tolist(), budget), np.intp)
        store.evicted += int(surplus.sum())
        yield from store.windows.drop_oldest(rows[surplus > 0], surplus[surplus > 0])


def forget_surplus(stores: Sequence[SeriesStore], limit: int) -> None:
    """Keep to the limit on expired series' baselines. Those that never warmed up go first."""
    archives = [store.expired for store in stores]
    for _ in range(sum(map(len, archives)) - limit):
        max(archives, key=lambda each: (each.warming, len(each))).forget_one()
