"""What people and Prometheus see, made from the engine's snapshots.

- Prometheus: start at `metrics`, which declares each one. `exposition` writes them.
- The status `page` and the `report`: `views` has their data, and `history` their charts' past.
- Commands: `rows` for JSON and CSV, `summary` for plain text, and `terminal` for the demo.
- Words: `advice` and `recommendation` say what to do, and `notices` logs changes.
"""
