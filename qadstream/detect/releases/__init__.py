"""`regressed`, which holds each new value of a monitor's `release` label against the one before it.

`history` follows which releases serve a series, and keeps a sample of each. `verdict` compares two samples,
and rules out what the release did not cause. `detector` feeds the one and asks the other.
"""
