"""Times of day as people write them, to and from minutes after midnight."""

import math
import re
from datetime import time, timedelta
from typing import Any

DAY = 24 * 60

_SUFFIX = r"(?:\s*(?:h|hrs?|uhr))?"
_MERIDIEM = r"\s*(?P<half>[ap])\.?m\.?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<sign>-?)(?P<hours>\d{{1,9}}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?{_SUFFIX}",
        rf"(?P<hours>0?[1-9]|1[0-2])(?:[:.]?(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)?{_MERIDIEM}",
        r"(?P<hours>\d{1,2})\s*h\s*(?:(?P<minutes>[0-5]?\d)\s*(?:m|mins?)?)?",
        r"(?P<hours>\d{1,2})(?:\.(?P<minutes>[0-5]\d))?\s*(?:uhr|o'clock)",
    )
]
_WORDS = {"noon": DAY / 2, "midday": DAY / 2, "12 noon": DAY / 2}


class ClockTime(float):
    """Minutes that were given as a clock time."""


def read_clock(value: Any) -> ClockTime | None:
    """From a time object, or text such as 8:30, 2:30 PM, 8am or 8h30. None for anything else."""
    if isinstance(value, ClockTime):
        return value
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        return ClockTime(value.total_seconds() / 60)
    if not isinstance(value, str):
        return None
    text = value.strip().lower()
    if text in _WORDS:
        return ClockTime(_WORDS[text])
    match = next((match for form in _FORMS if (match := form.fullmatch(text))), None)
    if match is None:
        return None
    parts = match.groupdict()
    hours = int(parts["hours"])
    if parts.get("half"):
        hours = hours % 12 + 12 * (parts["half"] == "p")
    elif text.endswith("o'clock") and hours > 24:
        return None
    minutes = 60 * hours + int(parts["minutes"] or 0) + float(parts.get("seconds") or 0) / 60
    return ClockTime(-minutes if parts.get("sign") else minutes)


def clock_text(minutes: float) -> str:
    """8:30, or 26:00 for 2 AM on the next day, with seconds where there are any. It can be typed back in."""
    if not math.isfinite(minutes):
        return "never"
    whole, seconds = divmod(round(abs(minutes) * 60), 60)
    return f"{'-' if minutes < 0 else ''}{whole // 60}:{whole % 60:02}" + (f":{seconds:02}" if seconds else "")
