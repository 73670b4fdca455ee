"""`qadstream learn`: from old logs to baselines in the state directory.

Start at `learn`, which replays one source's `old_logs` and notes the pages. `state.learned` then merges the
result into what was saved.
"""
