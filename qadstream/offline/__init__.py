"""Finished files, for `stats`, `replay`, `init` and `learn`.

Start at `recording`, which opens one whatever its compression and encoding. `guessing` works out its layout,
`scan` reads it into batches, `ordering` puts those in time order, and `replay` drives the engine with them.
A file of `traces` needs no guess. `init` drafts a config from a log, and `learn` turns old logs into
baselines.
"""
