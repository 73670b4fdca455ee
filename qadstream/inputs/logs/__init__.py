"""From the text of a log to batches, in three stages that do not know each other.

- One of the `envelopes` takes off what a container runtime or a log daemon has put around each line.
- One of the `formats` splits each line into fields.
- A row of `tools` says which field, unit and time a known program writes.

Each stage has a table. Detection, the config, the flags and the docs follow from those.

Start at `parser`, which runs a file's `layout` over its lines, and then reads the cells with `values`,
`times` and `routes`. Nothing here opens a file: `sources.files` and `recordings` do.

A file named `*_bulk` does for a whole column of `cells` what its plain twin does for one, and leaves any odd
one to that twin.
"""
