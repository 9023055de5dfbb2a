"""The range of a sampled parameter."""

from typing import NamedTuple

import numpy as np

from jaxroute.model.values.fields import Floats


class Span(NamedTuple):
    low: float
    high: float
    is_whole: bool = False

    def at(self, shares: Floats) -> Floats:
        """Even shares, from 0 up to 1, give even values."""
        if self.is_whole:
            return np.floor(self.low + shares * (self.high - self.low + 1))
        return self.low + shares * (self.high - self.low)

    def listed(self, shares: Floats) -> list[float]:
        """Short enough to type into `--set`."""
        return [int(value) if self.is_whole else float(f"{value:.9g}") for value in self.at(shares).tolist()]

    def centred(self, values: Floats) -> Floats:
        """From -1 to 1."""
        return 2 * (values - self.low) / (self.high - self.low) - 1
