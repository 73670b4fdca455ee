"""Sliding windows and their sorted containers.

Start at `sliding`, which keeps a log of `arrivals` in step with one of the sorted `containers`. `window` is
the public class around it. The engine keeps a monitor's windows in a `pool`. There only the long ones have a
sorted container, and the short ones share the arrays of a `block`.
"""
