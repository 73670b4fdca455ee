"""The I/O that brings samples in. The parsing is left to `inputs`.

Start at `table`, which lists the readers of each type of source, and at `reader`, their base. `statsd` reads
sockets, and `files` tails logs.

`http` and `grpc` take requests, each as a `request_reader`, which bounds their bodies. Its `listener` bounds
connections, asks `access_control` who may use them, and has `wrong_port` name a sender's mistake. `traces`
answers OTLP for both.
"""
