"""Steady made-up StatsD traffic in the background, which a test can make erratic."""

import threading

import numpy as np

# A monitor whose baseline is ready in seconds.
QUICK = {"window": "1s", "anomalies": {"warm_up": "3s"}}


class Traffic:
    def __init__(self, daemon, route="/cart"):
        self.sigma, self.median, self.tags = 0.1, 80, ""
        self._daemon, self._route, self._done = daemon, route, threading.Event()
        self._thread = threading.Thread(target=self._send)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _send(self):
        random = np.random.default_rng(0)
        while not self._done.wait(0.02):
            values = ":".join(f"{value:.3f}" for value in self.median * random.lognormal(0, self.sigma, 20))
            self._daemon.send(f"rt:{values}|ms|#route:{self._route}{self.tags}")
