"""A small columnar library on NumPy, so that one operation serves many series or many lines.

`tables` keeps state with a row for each series, and `groups` has index arithmetic for ragged arrays.
`cells` is a column of texts in one buffer, which `byte_ranges` reads and `distinct` groups.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
