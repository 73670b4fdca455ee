"""Sliding windows and their sorted containers.

Start at `sliding`, which keeps a log of `arrivals` in step with one of the sorted `containers`. `window` is
the public class around it. The engine keeps a monitor's windows in a `pool`, where only the long ones are
such. The short ones stand together in a `block`.
"""
