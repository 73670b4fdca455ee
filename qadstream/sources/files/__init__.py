"""Tails logs, so that each whole line is read once, through rotations and restarts.

Start at `reader`, which parses what `tail` finds. That follows an `open_file` for each log, and knows rotated
ones by their `names`. `sources.bookmarks` carry the positions across a restart.
"""
