"""Tells a warm-up, which is already getting better, from a slowdown that will stay.

It fits curves of both sorts to the speed of a series' buckets, and compares the best of each.
"""

import numpy as np

from qadstream.columns import Floats, Mask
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


def may_be_fading(speeds: Floats, requests: np.ndarray) -> Mask:
    """Takes a row of buckets for each series, from the oldest."""
    weights = np.where(speeds > 0, requests, 0).astype(np.float64)
    slowdowns = -np.log(np.where(weights > 0, speeds, 1))
    is_calm = weights[:, :_CALM_BUCKETS] > 0
    calm, count = np.sort(np.where(is_calm, slowdowns[:, :_CALM_BUCKETS], np.nan)), is_calm.sum(axis=1)
    middle = np.take_along_axis(calm, np.column_stack((count - 1, count)) // 2, axis=1)
    slowdowns -= np.nan_to_num(middle.mean(axis=1, keepdims=True))
    is_judged = (count >= _FEWEST_CALM) & (np.median(requests[:, -6:], axis=1) >= _FEWEST_A_BUCKET)
    is_judged &= slowdowns[:, -2:].min(axis=1) <= np.log(_WORST_TO_WAIT)
    (step_error, _), (fade_error, peak) = (_best_fit(each, slowdowns, weights) for each in (_STEPS, _FADES))
    noise = np.minimum(step_error, fade_error) / np.maximum(np.count_nonzero(weights, axis=1), 1)
    doubt = np.where(peak > np.log(_CLEAR_FACTOR), _CLEARLY, _MILD)
    is_fading: Mask = is_judged & (peak > 0) & (fade_error < step_error + doubt * noise)
    return is_fading


def _best_fit(curves: Floats, slowdowns: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Returns each series' least weighted sum of squared errors, and that curve's height."""
    products = np.einsum("sb,cb->sc", weights * slowdowns, curves)
    heights = products / np.maximum(np.einsum("sb,cb->sc", weights, curves**2), 1e-9)
    each, best = np.arange(len(heights)), (heights * products).argmax(axis=1)
    errors = (slowdowns - heights[each, best, np.newaxis] * curves[best]) ** 2 * weights
    return errors.sum(axis=1), heights[each, best]
