"""When the trouble behind an alarm began, by the likeliest change point in a ring of counts."""

import numpy as np

from qadstream.columns import Floats
from qadstream.detect.request_rules.significance import RATIO_TO_FIRE, Tally, log_likelihood_ratio

# A start is plausible if its log-likelihood ratio is this near the best one, or else is this part of it.
_PLAUSIBLE_GAP, _PLAUSIBLE_PART = 5.0, 0.85


def find_onsets(tally: Tally, ends: Floats, length: Floats) -> Floats:
    """Returns the earliest, the likeliest and the latest start for each series, in seconds ago.

    `ends` says how long ago each bucket ended, and `length` how long each series' buckets are.
    """
    since = tally.counts[:, ::-1].cumsum(axis=1, dtype=np.float64)  # From here on, the newest comes first.
    shares, allowed = tally.shares(since), tally.allowed()[:, np.newaxis]
    ratios = log_likelihood_ratio(since[..., :1], shares, allowed) * (shares > allowed)
    best = ratios.max(axis=1, keepdims=True)
    is_sure = best >= np.minimum(best.max(axis=2, keepdims=True), RATIO_TO_FIRE)
    plausible = (is_sure & (ratios >= np.minimum(best - _PLAUSIBLE_GAP, _PLAUSIBLE_PART * best))).any(axis=2)
    # If no bucket is left from before the trouble, it may be as old again as the ring.
    ends = np.column_stack((ends[:, ::-1], 2 * (ends[:, 0] + length)))
    each, oldest = np.arange(len(ends)), plausible.shape[1] - plausible[:, ::-1].argmax(axis=1)
    likeliest = ends[each, ratios.max(axis=2).argmax(axis=1)] + length
    earliest = np.maximum(ends[each, oldest], likeliest)
    return np.column_stack((earliest, likeliest, ends[each, plausible.argmax(axis=1)])).clip(0)
