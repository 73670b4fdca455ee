"""StatsD's sockets.

Start at `base`, which gathers lines for the readers in `datagrams` and `streams`. `receiving` takes datagrams
off a socket, and `framing` finds a stream's lines.
"""
