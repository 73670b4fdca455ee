"""From the text of a log to batches, in three stages that do not know each other.

One of the `envelopes` takes off what a container runtime has put around each line. One of the `formats`
splits the line into fields. A row of `tools` says which field, unit and time a known program writes. Each
stage has a table, from which detection, the config, the flags and the docs follow.

Start at `parser`, which runs a file's `layout` over its lines, and then reads the cells with `values`,
`times` and `routes`. A file named `*_bulk` does for a whole column what its plain twin does for one cell, and
leaves any odd cell to that twin.
"""
