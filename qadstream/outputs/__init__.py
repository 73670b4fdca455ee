"""What people and Prometheus see, made from the engine's snapshots and their events.

`prometheus` is the scrape, `status` the status page and the report, and `terminal` what commands print.
`rows` has series as JSON and CSV. `advice` puts a series into words for all of those, and `notices` and
`readiness` write to the agent's log.
"""
