"""The I/O that brings samples in. The parsing is left to `protocols` and `logs`.

Start at `table`, which lists the readers of each type of source. Each is a `reader`, and gets its settings
and its way into the engine as a `context`. `statsd` reads sockets, `files` tails logs, and `http` takes
requests, behind the TLS and authentication of a `guard`.
"""
