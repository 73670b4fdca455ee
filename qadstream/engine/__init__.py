"""Turns batches of samples into snapshots of statistics. It does no I/O and is given its time.

Start at `engine`, which offers each batch to a `monitor`. Its `selector` picks a `series`, and the samples
wait in an `inbox` until they enter that series' window. Each evaluation refreshes the `summaries`, with
`statistics` for a long window and `bulk_statistics` for many short ones, asks `anomalies`, and returns a
`snapshot`. `fair_shares` keeps to the limits, and a `tally` counts what became of the input.
"""
