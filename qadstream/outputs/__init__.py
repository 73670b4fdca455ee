"""What people and Prometheus see, made from the engine's snapshots.

- Prometheus: start at `metrics`, which declares each one. `exposition` writes them.
- The status `page` and the `report`: `views` has their data. `history` and `whole_history` keep a
  series' `past`.
- Commands: `rows` for JSON and CSV, `summary` for plain text, and `live_table` for the demo. `terminal`
  has the cells that those two share.
- Words: `advice` and `recommendation` say what to do, and `notices` logs changes.
"""
