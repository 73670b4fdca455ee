"""Whether any evaluation in a stretch of time could raise an alarm, told from the rings at its two ends.

An evaluation may see the newest bucket only partly filled. So the tests here count all of that bucket's bad
requests, and none of its good ones. They may answer yes in vain, which costs only time.
"""

import numpy as np

from qadstream.columns import Floats, Indices
from qadstream.detect.request_rules.significance import LOOKBACKS, may_be_significant

_BUCKETS = np.array([each.buckets for each in LOOKBACKS])
_COUNTS_LIMIT = np.isfinite([each.fewest_samples for each in LOOKBACKS])


def sliding_sums(
    before: np.ndarray, after: np.ndarray, opened: Indices, lengths: Indices
) -> tuple[Floats, Floats]:
    """Sums the newest buckets of each ring that a series has had, with the very newest and then without it.

    The results are indexed by ring, by each of `lengths`, by series and by count. Each series has opened so
    many buckets between the two rings, and fewer than a ring has.
    """
    (series, size, _), most = after.shape, int(opened.max())
    gone = before[np.arange(series), (np.arange(most + 1)[:, np.newaxis] - 1 - most + opened).clip(0)]
    summed = np.concatenate((gone, after.swapaxes(0, 1))).astype(np.float64).cumsum(axis=0)
    ends = np.arange(size, size + most + 1)[:, np.newaxis]
    earlier, was_a_ring = summed.take(ends - lengths, axis=0), ends + opened >= size + most
    whole = (summed[size:, np.newaxis] - earlier) * was_a_ring[:, np.newaxis, :, np.newaxis]
    return whole, summed[size - 1 : -1, np.newaxis] - earlier


def may_breach(before: np.ndarray, after: np.ndarray, opened: Indices, allowed: Floats) -> bool:
    if not (before[..., 1:].any() or after[..., 1:].any()):
        return False
    (whole, settled), limits = sliding_sums(before, after, opened, _BUCKETS), allowed.shape[1]
    is_high = may_be_significant(whole[..., 1 : 1 + limits], settled[..., :1], allowed)
    return bool((is_high & _COUNTS_LIMIT[:, np.newaxis, :limits]).any())
