"""Compares each series with its own past. docs/detection.md explains the rules.

Start at `watcher`, which the engine drives for each monitor, and at `kinds`, the table of kinds. Each kind
judges all of a monitor's series at once, in tables with a row for each.

- `degraded` is the page. `evidence` counts slow requests, `blocks` measures recent ones, and `usual` and
  `habits` remember those. `slow_limits` says from them what is slow, `proof` when the counts suffice, and
  `recovery` when it is over.
- For a monitor with `suspects`, `sampling` fills each series' `casebook` with requests and their clues.
  While it is degraded, `blame` searches that for the label values which explain the slow ones.
- `dispersion_up` and `median_up` describe what changed. Each is a `baseline_rule`, which holds whole windows
  against their `baselines`, and `window_rules` runs the two.
- All kinds fire and resolve through one `alarm`, and are `saved` in named fields under their own names.

Some terms: a *level* is a usual high quantile of a series. A *block* is half a window of samples, from which
levels are learned. A *cell* is a thirtieth of a window, in which slow requests are counted. A *habit* is a
level that recurs each hour, day or week. A *tick* is the step of the clock that measured the samples.
"""
