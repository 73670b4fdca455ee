"""`degraded`, the page: more requests are slow than is usual for this series at this time.

Start at `detector`. It measures `blocks` of recent samples, which `baseline` and `seasonality` remember.
`slow_limits` says from those what is slow, and `slow_counts` counts the requests that are. `significance`
says when the counts suffice to fire, and `recovery` when the slow requests have surely stopped.

A *level* is a high quantile of a series. A *block* is half a window of samples, from which levels are
learned. A *bucket* is a thirtieth of a window, in which slow requests are counted.
"""
