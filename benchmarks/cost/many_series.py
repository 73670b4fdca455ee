"""Ten thousand quiet StatsD series, beside collectd."""

import time
from functools import partial

from benchmarks.cost.measure import Figure, Figures, alternate, expect, ratios, scaled
from benchmarks.cost.statsd import MEASURED, Load, collectd, cpu_a_sample, kernel_drops, qadstream, sending

_SERIES = 10_000
_LOAD = Load(rate=_SERIES, series=_SERIES, window=40, in_turn=True)


def _collectd_cpu_a_sample() -> float:
    with collectd(_LOAD, writes_files=False) as receiver, sending(_LOAD, receiver) as send:
        send(15)  # Its first interval makes every series.
        dropped, before = kernel_drops(receiver.port), receiver.process.cpu()
        sent, after = send(MEASURED), receiver.process.cpu()
        return (after - before) / (sent - _LOAD.lines * (kernel_drops(receiver.port) - dropped))


def cpu(rounds: int) -> Figures:
    peer, own, lean = alternate(
        rounds,
        _collectd_cpu_a_sample,
        partial(cpu_a_sample, qadstream, _LOAD),
        partial(cpu_a_sample, qadstream, _LOAD._replace(metrics="lean")),
    )
    yield Figure("10,000 series of a sample a second: CPU over collectd's", ratios(own, peer))
    yield Figure("the same, with lean metrics", ratios(lean, peer))
    yield Figure("the first, in % of a core", scaled(own, 100 * _LOAD.rate))


def memory(_: int) -> Figures:
    """Ten times as fast, so that the baselines and the status page's charts fill within two minutes."""
    load = _LOAD._replace(rate=10 * _LOAD.rate, window=_LOAD.window // 10)
    with qadstream(load, interval="1s") as receiver:
        time.sleep(1)
        before = receiver.process.megabytes()
        with sending(load, receiver) as send:
            sent, grown = send(110), receiver.process.megabytes() - before
        expect("samples counted", receiver.counted(), sent)
        expect("skipped evaluations", receiver.process.total("qadstream_skipped_evaluations_total"), 0)
    yield Figure("kB a series of 40 samples, with a full history", [grown * 1000 / _SERIES])
