"""One window for many hosts, through Kafka. docs/fleet.md explains it to users.

A process has one `role`. An agent's `sender` writes each series' samples through a `producer`, whose
`send_buffer` is shared among the partitions. A `worker` has three `consumers`: one for its `membership` of
the group, one to find where each replay starts, and one to read. The `receiver` puts the samples into
windows, and `baselines` follow a `partition` to its next worker.

Both roles report through `status`, get Kafka's `clients`, have `brokers` keep watch over the `topics`, and
speak the records of `wire`. `stalls` decides when a client is stuck and must be replaced.
"""
