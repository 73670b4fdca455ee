"""Turns batches of samples into snapshots of statistics. It does no I/O and is given its time.

Start at `engine`, which offers each batch to a `monitor`. Its `admission` picks each sample's `series`, and
the samples wait in an `inbox` until they enter the windows in the monitor's `store`. An evaluation refreshes
the `summaries`, with `statistics` for a long window and `bulk_statistics` for many short ones, and asks the
detectors. It returns a `snapshot`, with the `events` of the alarms, and the incidents of the `paging` ones.

`transfer` exports and imports series. `fair_shares` keeps to the limits, `expired` holds the baselines of
series that have gone, and `counters` says what became of the input.
"""
