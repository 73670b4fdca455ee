"""Turns the alarms that page into incidents, each of which is one page.

Start at `tracker`, which the engine tells of each evaluation's alarms. `grouping` picks the `incident` that
an alarm belongs to, `wording` keeps its sentence, and the `record` holds those that have ended.
"""
