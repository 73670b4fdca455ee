"""Compares each series with its own past, and decides what pages. docs/detection.md explains the rules.

A *detector* judges all of a monitor's series at once. It raises an *alarm* of some *kind* on a series, and
while that fires, the series has an *anomaly*.

Start at `detector`, which says what one must do, and at `kinds`, the table of them. `detectors` drives them
for one monitor, and names none. They share the table of `alarms`, and `paging` says which of those page. The
result is an `assessment`. A series is saved as `sections`, which `saved_baselines` can merge.

- `request_rules` has `degraded` and `failing`, the pages. `suspects` names the label values that explain one.
- `causes` names the service behind one, from traces.
- `window_rules` has `dispersion_up` and `median_up`, which describe what changed.
- `thresholds` has `over_threshold`, a page that needs no past, and `releases` has the warning `regressed`.
"""
