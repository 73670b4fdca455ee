"""The formats of a line. Each file holds all that is known of one, and nothing else asks for it by name.

Start at `base`, which says what a format declares, and at `haproxy`, a short example. `patterns` serves the
formats that are a regular expression. A new format is a file here, with a row in `table`.
"""
