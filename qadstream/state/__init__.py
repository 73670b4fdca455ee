"""What the agent keeps across restarts.

Start at `contents`, which captures and restores an engine. `frames` is the file's format, `directory` locks
and replaces the file, and `moment` tells how long the agent was down. `learned` adds what old logs teach.
"""
