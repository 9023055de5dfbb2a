"""Which form of the primitives is being traced."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from typing import Any, TypeVar

from jaxroute.search.kernel.fusion import in_one_call, sparingly_fused

LANES = "lanes"  # the axis that the parallel form is vmapped over

Tree = TypeVar("Tree")


class Form(Enum):
    ONE_KERNEL = auto()  # serial, and compiled into one loop
    PLAIN = auto()  # serial, for a compiler that refuses that
    PARALLEL = auto()


_form = ContextVar("form", default=Form.PLAIN)


@contextmanager
def traced_as(form: Form) -> Iterator[None]:
    """Within the block, the primitives take this form."""
    token = _form.set(form)
    try:
        yield
    finally:
        _form.reset(token)


def is_parallel() -> bool:
    """Whether the form for GPUs is being traced."""
    return _form.get() is Form.PARALLEL


def loop_body(body: Callable[..., Tree]) -> Callable[..., Tree]:
    """The body of a loop, as the form that is being traced wants it."""
    return sparingly_fused(body) if _form.get() is Form.ONE_KERNEL else body


def as_one_kernel(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """Have a CPU compile `function` into one piece of code. It may hold no sort and no scatter."""

    def marked(*arguments: Any) -> Tree:
        if _form.get() is not Form.ONE_KERNEL:
            return function(*arguments)
        return in_one_call(lambda: function(*arguments))

    return marked
