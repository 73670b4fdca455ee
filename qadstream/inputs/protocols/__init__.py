"""What senders push, from bytes to batches.

There is a parser for each of `statsd`, `otlp` and `push`, which is plain JSON. Start at `statsd`.
`statsd_bulk` gives the same results for thousands of lines at once. `otlp` gets its spans from `otlp_json` or
`otlp_protobuf`, and `otlp_attributes` matches the old and new names of their attributes.
"""
