"""Names the service that a series' added time went to, or that its failures start in. See docs/causes.md.

Start at `finder`, which keeps a `sample` of a monitor's traces. Only while an alarm pages are their spans
joined into `trees`. `places` says whose each span's own time is, and `attribution` compares a series'
requests since the onset with its calm ones.
"""
