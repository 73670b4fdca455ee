"""Plainer rules. Each takes one figure of the window at every evaluation, or NaN, and says when it fires."""

from collections import deque
from statistics import median

import numpy as np

from benchmarks.alerts.cases import HOUR, MINUTE
from qadstream.columns import Floats


def over_its_past(values: Floats, interval: int, factor: float) -> np.ndarray:
    """Fires after a minute over a factor times the median of the past hour, which it then freezes."""
    history: deque[float] = deque(maxlen=60)
    limit, over, fires = np.inf, 0, np.zeros(len(values), np.bool_)
    for tick, value in enumerate(values.tolist()):
        over = over + 1 if value > limit else 0
        fires[tick] = firing = MINUTE < over * interval < 2 * HOUR
        if not firing and tick * interval % MINUTE == 0 and value == value:
            history.append(value)
            if len(history) >= 30:
                limit = factor * median(list(history)[:-5])
    return fires


def over_adaptive_band(values: Floats, interval: int) -> np.ndarray:
    """The upper band of grafana/promql-anomaly-detection's adaptive strategy, with its `for` of 5 minutes.

    It is the highest of: the last hour's mean plus two smoothed deviations; 1.5 times that mean; and the
    mean plus two deviations around this time yesterday and last week. Its lower band would only add pages.
    """
    hour = HOUR // interval
    values = np.where(values > 0, values, np.nan)
    mean = _mean_over(values, hour)
    deviation = np.sqrt(np.maximum(_mean_over(values**2, hour) - mean**2, 0))
    smoothed = _mean_over(np.where(deviation > 0.5 * mean, deviation, np.nan), 26 * hour)
    seasons = (_delayed(mean + 2 * deviation, round(hours * hour)) for hours in (23.5, 167.5))
    over = values > np.fmax.reduce([mean + 2 * smoothed, 1.5 * mean, *seasons])
    fires: np.ndarray = _mean_over(over.astype(np.float64), 5 * MINUTE // interval + 1) == 1
    return fires


def _mean_over(values: Floats, count: int) -> Floats:
    """PromQL's avg_over_time."""
    sums, known = np.nancumsum(values), np.isfinite(values).cumsum()
    sums, known = (each - np.nan_to_num(_delayed(each, count)) for each in (sums, known))
    means: Floats = sums / np.where(known > 0, known, np.nan)
    return means


def _delayed(values: np.ndarray, count: int) -> Floats:
    return np.concatenate((np.full(count, np.nan), values))[: len(values)]
