"""Fair shares of the limits, so that a noisy monitor or series cannot starve the others."""

from collections.abc import Sequence

from qadstream.engine.monitor import Monitor
from qadstream.steps import Steps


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


def make_room(monitors: Sequence[Monitor], wanting: Monitor, limit: int) -> bool:
    """Whether a monitor may add a series. One below its even share takes the place from the largest."""
    if sum(len(monitor.series) for monitor in monitors) < limit:
        return True
    if len(wanting.series) >= limit // len(monitors):
        return False
    max(monitors, key=lambda monitor: len(monitor.series)).displace_newest()
    return True


def evict_surplus(monitors: Sequence[Monitor], now: float, limit: int) -> Steps[None]:
    """Keep to the limit on samples by shortening the largest windows of the largest monitors."""
    windows = [[series.samples for series in monitor.series.values()] for monitor in monitors]
    if sum(len(window) for group in windows for window in group) <= limit:
        return
    for group in windows:
        for window in group:
            yield len(window)
            window.advance(now)  # What has aged out goes first, and is no loss.
    budgets = fair_shares([sum(map(len, group)) for group in windows], limit)
    for monitor, group, budget in zip(monitors, windows, budgets, strict=True):
        for window, share in zip(group, fair_shares([len(window) for window in group], budget), strict=True):
            if surplus := len(window) - share:
                yield len(window)
                window.drop_oldest(surplus)
                yield 0
                monitor.evicted += surplus
    yield 0


def forget_surplus(monitors: Sequence[Monitor], limit: int) -> None:
    """Keep to the limit on expired series' baselines. Those that never warmed up go first."""
    archives = [monitor.dormant for monitor in monitors]
    for _ in range(sum(map(len, archives)) - limit):
        max(archives, key=lambda each: (each.warming, len(each))).forget_one()
