"""`degraded` and `failing`, the pages: more requests are slow, or fail, than is usual for this series.

Start at `detector`, which runs the rules `degraded` and `failing`. Each is a `share_rule`: it counts requests
in `buckets`, `significance` says when the counts suffice to fire, and `recovery` when the trouble has surely
stopped. Both also fire on the `harm` of the last quarter of an hour, however that is spread.
`counting` fills those counts, and in a replay `look_ahead` lets it take a calm stretch at once.

`usual` says what is slow. It measures `blocks` of `successes`, which `baseline` and `seasonality` remember,
and derives the `slow_limits`. `fading` tells a warm-up from a slowdown.

A *level* is a high quantile of a series. A *block* is half a window of samples, from which levels are
learned. A *bucket* is a thirtieth of a window, in which requests are counted. A request is *far* if it
exceeds the highest limit, as a time-out does.
"""
