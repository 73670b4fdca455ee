"""From bytes to batches of samples. Nothing here opens a file or a socket: `sources` and `offline` do.

`samples` defines a batch. `logs` parses lines of text into one, and `protocols` what senders push.
"""
