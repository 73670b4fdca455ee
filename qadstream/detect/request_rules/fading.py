"""Tells a warm-up, which is already getting better, from a slowdown that will stay.

It fits curves of both sorts to the speed of a series' buckets, and compares the best of each.
"""

import numpy as np

from qadstream.columns import Floats
from qadstream.detect.request_rules.buckets import BUCKETS

_CALM_BUCKETS, _FEWEST_CALM = 12, 4
_FEWEST_A_BUCKET = 2  # With fewer, the buckets reach back further than a warm-up lasts.
_WARM_UP_BUCKETS = (8, 11, 14)
_WORST_TO_WAIT = 12  # What is still so many times as slow after a minute is not worth waiting for.
# A slowdown of all requests to over this factor must fit clearly better to page, and a milder one need not.
# Both margins are in mean squared errors.
_CLEAR_FACTOR, _CLEARLY, _MILD = 3, 7.0, -10.0

# Each curve starts at some half of a bucket, and has its mean in each of the newest buckets.
_ONSETS, _BACK = np.arange(3, BUCKETS - _CALM_BUCKETS, 0.5), np.arange(BUCKETS, 0, -1)
_AGES = np.subtract.outer(_ONSETS, _BACK)[..., np.newaxis] + [0.25, 0.75]
_LEFT = np.concatenate([(1 - _AGES / each).clip(0) * (_AGES > 0) for each in _WARM_UP_BUCKETS])
_STEPS = (_AGES > 0).mean(axis=2)
_FADES = np.concatenate((_LEFT, np.log1p(6 * _LEFT) / np.log(7))).mean(axis=2)
"""A warm-up fades by equal factors, or by equal amounts from about seven times."""


def may_be_fading(speeds: Floats, requests: np.ndarray) -> bool:
    """Takes one series' buckets, from the oldest."""
    weights = np.where(speeds > 0, requests, 0).astype(np.float64)
    (calm,) = weights[:_CALM_BUCKETS].nonzero()
    if len(calm) < _FEWEST_CALM or np.median(requests[-6:]) < _FEWEST_A_BUCKET:
        return False
    slowdowns = -np.log(np.where(weights > 0, speeds, 1))
    slowdowns -= np.median(slowdowns[calm])
    if slowdowns[-2:].min() > np.log(_WORST_TO_WAIT):
        return False
    (step_error, _), (fade_error, peak) = (_best_fit(each, slowdowns, weights) for each in (_STEPS, _FADES))
    noise = min(step_error, fade_error) / np.count_nonzero(weights)
    doubt = _CLEARLY if peak > np.log(_CLEAR_FACTOR) else _MILD
    return bool(peak > 0 and fade_error < step_error + doubt * noise)


def _best_fit(curves: Floats, slowdowns: Floats, weights: Floats) -> tuple[float, float]:
    """Returns the least weighted sum of squared errors, and that curve's height."""
    heights = curves @ (weights * slowdowns) / np.maximum(curves**2 @ weights, 1e-9)
    errors = (slowdowns - heights[:, np.newaxis] * curves) ** 2 @ weights
    return errors.min(), heights[errors.argmin()]
