"""Tails logs, so that each whole line is read once, through rotations and restarts.

Start at `reader`, which parses what `tail` reads. The `roster` holds a `log_file` for each known file, open
or not. `survey` keeps it up to date: `evidence` judges the files that are new, and `succession` enters them.
"""
