"""What is done to arrays of any kind."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Return the distinct values in rising order.

    A plain `np.unique` first imports `numpy.ma`, which takes a twentieth of a small analysis, and then hashes, which
    is slower than sorting.
    """
    return np.unique(values, return_counts=True)[0]
