"""What counts as a number in any input."""

import math
import re

from qadstream.samples.rejections import Reason, RejectedError

# Python's float() also takes "nan", "inf", "1_0" and the digits of other scripts.
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def number(text: str) -> float:
    if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise RejectedError(Reason.BAD_VALUE, f"{text[:40]!r} is not a finite number")
    return value
