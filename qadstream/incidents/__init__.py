"""Turns the alarms that page into incidents, each of which is one page.

Start at `tracker`, which the engine tells of each evaluation's alarms. `grouping` picks the `incident` that
an alarm belongs to, and `causes` merges those that traces show to be one. `wording` keeps its sentence, and
the `record` holds those that have ended.
"""
