"""The YAML schema and its messages.

Start at `schema`, the top of a config. Its sections are `sources`, `log_keys`, `monitors`, `anomalies`,
`access` and `fleet`, made of the kinds of value in `fields`. `load` reads a `document`, validates it, checks
the `references` between its parts, and reports all problems at once, each with its line.
"""
