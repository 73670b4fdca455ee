"""Monte Carlo studies of the estimators on normal samples, for `qadstream calibrate`.

Start at `studies`. The `runner` draws their samples, and computes on many at once. `orders` makes the table
behind `scaled_qad`.
"""
