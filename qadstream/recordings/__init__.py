"""Finished files, for `stats` and `replay`.

Start at `recording`, which opens one whatever its compression and encoding. `detect` then asks the tables of
`logs` who recognises it, and settles the rest with `field_choice`, `decimal_mark`, `time_format` and
`unit_names`. `scan` reads it into batches, `ordering` puts those in time order, and `replay` drives the
engine with them.
"""
