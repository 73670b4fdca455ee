"""Exact robust medians and dispersion, for whole samples and for sliding windows.

>>> import qadstream as qs
>>> qs.median([12, 11, 13, 5000]), qs.qad([12, 11, 13, 5000], 0.5)
(12.5, 1.0)
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qadstream.stats.comparison import compare
    from qadstream.stats.functions import (
        mad,
        median,
        oqad,
        othdme,
        qad,
        quantile,
        scaled_qad,
        sqad,
        sthdme,
        thdme,
    )
    from qadstream.windows.window import Window
else:
    # They load at first use, so that the command can set up NumPy before importing it.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = {"Window": "windows.window", "compare": "stats.comparison"}.get(name, "stats.functions")
        return globals().setdefault(name, getattr(import_module(f"qadstream.{module}"), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Window",
    "compare",
    "mad",
    "median",
    "oqad",
    "othdme",
    "qad",
    "quantile",
    "scaled_qad",
    "sqad",
    "sthdme",
    "thdme",
]
