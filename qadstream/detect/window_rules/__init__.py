"""`dispersion_up` and `median_up`, which compare whole windows with their past.

Start at `detector`, which runs the two and has the warm-up that they share. Each is a `rule`: an alarm over
`baselines`. `format_1` reads what the first release saved of them.
"""
