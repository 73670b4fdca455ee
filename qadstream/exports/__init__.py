"""The files that other programs need: what `qadstream export` prints, and what deploy/ holds.

Start at `files`, the table of them. `alerts` defines each alert once, with its PromQL in `signals` and its
words in `texts`, and `rules` puts those in Prometheus's and Grafana's forms. A `Site` has what differs from
one installation to the next. scripts/dashboard.py builds dashboard.json, so that users need no Grafana SDK.
"""
