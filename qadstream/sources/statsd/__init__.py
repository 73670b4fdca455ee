"""StatsD's sockets.

Start at `gathering`, the base of the readers in `datagrams` and `streams`. `receiving` takes datagrams
off a socket, and `framing` finds a stream's lines.
"""
