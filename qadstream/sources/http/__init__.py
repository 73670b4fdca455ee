"""The sources that take HTTP requests, and the listener that also serves /metrics.

Start at `post_reader`, the base of `push` and `otlp`, which bounds and unpacks bodies. Its `listener` bounds
connections, and asks `sources.guard` who may use them.
"""
