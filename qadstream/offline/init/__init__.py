"""`qadstream init`: from a look at some logs to a first config.

Start at `draft`, which settles one log's source and monitor. It takes an `excerpt` of the log, and from that
its routes and `labels`. `places` has the paths that go into the config, and `yaml_text` writes it.
`from_traces` makes the draft for files of spans.
"""
