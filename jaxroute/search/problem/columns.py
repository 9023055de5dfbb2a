"""Numbers as the kernels take them: 32 bits wide, finite, and padded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.search.kernel import NEVER


def padded_column(values: ArrayLike | Sequence[Any], size: int, dtype: type = np.float32, fill: float = 0) -> Any:
    given = np.clip(np.asarray(values, np.float64), -NEVER, NEVER)
    column: np.ndarray = np.full((size, *given.shape[1:]), fill, dtype)
    column[: len(given)] = given
    return column


def scalar(value: float, dtype: type = np.float32) -> Any:
    return np.asarray(min(value, NEVER), dtype)
