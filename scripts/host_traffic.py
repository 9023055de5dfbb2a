"""Counts the bytes that the host reads from simulated GPUs. It needs two or more, as NumPy reads one in place."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

from jax._src.array import ArrayImpl

from jaxroute.search.protocol import Algorithm
from jaxroute.search.runtime.chunk import Chunk


@dataclass
class Traffic:
    in_all: int = 0
    at_the_end: int = 0  # of each chunk, for its plans

    @property
    def before_the_end(self) -> int:
        return self.in_all - self.at_the_end


def idle(kind: type[Algorithm]) -> Any:
    """The same algorithm, whose steps and meetings do nothing."""

    @dataclass(frozen=True)
    class Idle(kind):
        meet = Algorithm.meet

        def step(self, problem: Any, settings: Any, state: Any, moment: Any) -> Any:
            return state

    return Idle


@contextmanager
def counted() -> Iterator[Traffic]:
    """Every way of reading an array that lies on several devices goes through its `_value`."""
    traffic, read, champions = Traffic(), ArrayImpl._value.fget, Chunk.champions

    def value(array: Any) -> Any:
        if array._npy_value is None and len(array.devices()) > 1:
            traffic.in_all += array.nbytes
        return read(array)

    def at_the_end(chunk: Chunk) -> Any:
        before, found = traffic.in_all, champions(chunk)
        traffic.at_the_end += traffic.in_all - before
        return found

    with mock.patch.object(ArrayImpl, "_value", property(value)), mock.patch.object(Chunk, "champions", at_the_end):
        yield traffic
