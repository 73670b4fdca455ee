"""The plain twin of `History`: one series, with alarms found by comparing each reading with the last."""

import math

import numpy as np

from qadstream.outputs.status.history import COLUMNS


class PlainHistory:
    def __init__(self, window, most_points):
        self.window, self.most_points, self.step = window, most_points, 0
        self.times, self.points, self.calm, self.episodes, self.alerts = [], [], [], [], 0
        self.firing, self.first_calm_at, self.next_calm = (), math.inf, -math.inf

    def note_anomalies(self, time, firing):
        if firing != self.firing:
            for episode in self.episodes:
                episode[2] = episode[2] or (None if episode[0] in firing else time)
            self.episodes += [[kind, time, None] for kind in firing if kind not in self.firing]
            self.alerts += not self.firing
            self.firing, self.calm, self.next_calm = firing, self.calm[:1], time + self.window

    def follow(self, time, reading, window):
        self.note_anomalies(time, reading.anomalies)
        if window is None or (self.times and time - self.times[-1] < self.step):
            return
        stats, gauges = reading.statistics, reading.assessment.gauges
        point = dict(zip(("median", "p90", "p99"), window.quantiles(0.5, 0.9, 0.99), strict=True))
        for each in stats.dispersions if stats else ():
            change = gauges.get(f"{each.estimator}_change") or math.nan
            point |= {each.estimator: each.value, f"usual_{each.estimator}": each.value / change}
        self.times.append(time)
        self.points.append([(gauges | point).get(name, math.nan) for name in COLUMNS])
        if len(self.times) > self.most_points:
            self.step = 2 * (time - self.times[0]) / self.most_points
            self.times, self.points = self.times[::2], self.points[::2]
        if not self.firing and time >= self.next_calm:
            self.calm = [*self.calm, (time, np.float32(window.percentiles()).tolist())][-3:]
            self.first_calm_at = min(self.first_calm_at, time)
            self.next_calm = time + min((time - self.first_calm_at) / 2, self.window)
