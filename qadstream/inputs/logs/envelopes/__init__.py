"""What a container runtime or a log daemon puts around the lines of any format.

Start at `base`, which says what an envelope must do. Each is a file here, with a row in `table`.
"""
