"""The key `thresholds`, which gives some of a monitor's estimators a limit."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator

from qadstream.base.text import suggest
from qadstream.config.fields import Amount, Text
from qadstream.stats.constants import STANDARD_ORDERS

_ORDERS = dict.fromkeys(("median", "sthdme", "othdme"), 0.5) | STANDARD_ORDERS
_PERCENTILE = re.compile(r"p([1-9][0-9]?(?:\.[0-9]{0,5}[1-9])?)")


def order_of(estimator: str) -> float:
    """Returns the share of the samples that an estimator covers.

    >>> order_of("p99.9"), order_of("median")
    (0.999, 0.5)
    """
    return _ORDERS.get(estimator) or float(Decimal(estimator[1:]) / 100)


def _known(written: str) -> str:
    if (name := written.strip().lower()) in _ORDERS or _PERCENTILE.fullmatch(name):
        return name
    if re.fullmatch("p[0-9.]+", name):
        raise ValueError(f"{written!r} is no percentile from 1 to under 100; write it like p95 or p99.9")
    raise ValueError(f"{written!r} is no estimator; {suggest(name, [*_ORDERS, 'p99'])}")


def _above_zero(limit: float) -> float:
    if not limit:
        raise ValueError("a limit of 0 would fire all the time; give a higher one, such as 50ms")
    return limit


Thresholds = dict[Annotated[Text, AfterValidator(_known)], Annotated[Amount, AfterValidator(_above_zero)]]
