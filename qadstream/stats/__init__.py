"""Estimators over a sorted sequence, and their constants.

Start at `ordered`, where each is written once. `functions` is their public face, and `stacked` runs the same
searches in many windows at once. `diagnostics` says how far an estimate can be trusted.
"""
