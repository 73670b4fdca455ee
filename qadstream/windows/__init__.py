"""Sliding windows and their sorted containers.

Start at `sliding`, which keeps a log of `arrivals` in step with one of the sorted `containers`. `window` is
the public class around it. The engine keeps a monitor's windows in a `pool`. There a long one has a sorted
container, as do all of a monitor with few series. The short ones share the arrays of a `block`.
"""
