"""A user's function is known by what it traces to, which covers all that it calls and closes over."""

import hashlib
import re
import secrets
from collections.abc import Callable, Iterable
from typing import Any

from jaxroute.search.kernel.form import Form
from jaxroute.search.naming import UNKNOWABLE
from jaxroute.search.runtime.devices.detection import host_device
from jaxroute.search.runtime.programs.compiler import lower

_DIGITS = 24
_CALLBACK = re.compile(r"custom_call @\w*callback")


def lowered_text(function: Callable[..., Any], *arguments: Any) -> str:
    return lower(host_device(), function, arguments, Form.PLAIN).as_text()


def digest_of(texts: Iterable[str]) -> str:
    """What a callback does is no part of the text, so a program with one never meets an earlier one."""
    text = "\n".join(texts)
    if _CALLBACK.search(text):
        return f"{UNKNOWABLE} {secrets.token_hex(_DIGITS // 2)}"
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]
