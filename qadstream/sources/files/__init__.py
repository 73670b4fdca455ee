"""Tails logs, so that each whole line is read once, through rotations and restarts.

Start at `reader`, which parses what `tail` reads. `tracked` holds a `log_file` for each known file, open or
not. `discovery` keeps those up to date, and has the `classifier` say what each new file is. `slots` decides
which are open.
"""
