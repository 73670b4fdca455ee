"""Tells a warm-up, which is already getting better, from a slowdown that will stay."""

import numpy as np

from qadstream.columns import Floats

_LONGEST_RUN = 17  # What is still slow after so many buckets is no warm-up.
_FEWEST_CALM = 6
# A warm-up of two minutes loses at least this part of its slowdown in a bucket. A slowdown loses none.
_FADE = 0.045
_HALF, _Z, _MOST, _WORST = 0.4, 1.0, 0.5, 12.0


def may_be_fading(slowdowns: Floats, requests: np.ndarray, slow: np.ndarray) -> bool:
    """Takes one series' buckets, from the oldest: their slowdowns, requests, and requests that are slow."""
    slowdowns, requests, slow = (each[requests > 0] for each in (slowdowns, requests, slow))
    is_calm = slow < requests * slow[-6:].sum() / requests[-6:].sum() / 3
    run = int(is_calm[::-1].argmax())
    if not 4 < run <= _LONGEST_RUN or len(slow) - run < _FEWEST_CALM:
        return False
    # The run's first bucket is left out, since it may have begun before the slowdown.
    calm, own, weights = slowdowns[:-run], slowdowns[1 - run :], requests[1 - run :]
    usual = np.median(calm)
    spread = 1.48 * np.median(np.abs(calm - usual) * np.sqrt(requests[:-run]))
    level, steps = np.average(own, weights=weights) - usual, np.arange(len(own), dtype=np.float64)
    steps -= np.average(steps, weights=weights)
    leverage = weights @ steps**2
    slope, error = (weights * steps) @ own / leverage, spread / np.sqrt(leverage)
    if own[-2:].mean() - usual > np.log(_WORST):
        return False
    doubt = _Z * error if slow[1 - run :].sum() > _MOST * weights.sum() and level > 1 else -2 * error
    return bool(slope - doubt < -_HALF * _FADE * level)
