"""`qadstream learn`: from old logs to baselines in the state directory.

Start at `learn`, which replays one source's `old_files` and notes the pages. For `old_logs` it also notes
where the agent goes on. `state.learned` then merges the result into what was saved.
"""
