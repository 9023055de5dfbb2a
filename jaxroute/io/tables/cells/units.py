"""Headers as words, and the units that they name."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

MONEY = "money"  # the word that stands for any currency
DIGITS, DOTTED = "hhmm", "hdotmm"  # clock times written as 0830, and as 8.30
_POUND, _MILE, _FOOT = 0.00045359237, 1.609344, 0.3048

_OPENING, _CLOSING = "(\\[\uff08\uff3b\u3010", ")\\]\uff09\uff3d\u3011"  # with those of East Asian keyboards
_SPELLINGS = {
    r"km\s*/\s*hr?\b|km per hour": "kmh",
    r"miles per hour|mi(les)?\s*/\s*h\b": "mph",
    r"\bm\s*/\s*s\b": "mps",
    r"\bh{1,2}:mm(:ss)?\b|\b24\s*h(r|our)?\b": "clock",
    r"\bh{1,2}\.mm\b": DOTTED,
    r"\bsq\.?\s*(ft|feet)\b": "ft2",
    r"\bcu(bic|\.)?\s*(ft|feet)\b": "ft3",
    r"\bcu(bic|\.)?\s*(m|metres|meters)\b": "m3",
    r"[$£€¥₹]|\b(eur|euros?|gbp|usd|chf|pln|cny|rmb|jpy|inr|aud|cad|sek|nok|dkk|czk)\b": MONEY,
    r"/": "per",
    r"#": "no",
}


@dataclass(frozen=True, eq=False)
class Measure:
    """What a field holds, and for each unit, the factor that gives the model's own."""

    unit: str = ""
    factors: Mapping[str, float] = field(default_factory=dict)


def _measure(unit: str, *spellings: tuple[str, float]) -> Measure:
    return Measure(unit, {word: factor for words, factor in spellings for word in words.split()})


_TIME_UNITS = (
    ("min mins minute minutes minuten clock", 1),
    ("h hr hrs hour hours std stunden", 60),
    ("s sec secs second seconds", 1 / 60),
)
_FEET = ("ft feet", _FOOT)
_METRES = "m metre metres meter meters"

MASS = _measure(
    "t",
    ("t tonne tonnes ton tons tonnen mt", 1),
    ("kg kgs kilo kilos kilogram kilograms", 1e-3),
    ("g gram grams", 1e-6),
    ("lb lbs pound pounds", _POUND),
)
MOMENT = _measure("min", *_TIME_UNITS, (f"{DIGITS} {DOTTED}", 1))
DURATION = _measure("min", *_TIME_UNITS)
DISTANCE = _measure("km", ("km kilometres kilometers", 1), (_METRES, 1e-3), ("mi mile miles", _MILE))
LENGTH = _measure("m", (_METRES, 1), _FEET)
AREA = _measure("m2", ("m2 sqm", 1), ("ft2 sqft", _FOOT**2))
SPEED = _measure("km/h", ("kmh kph kmph", 1), ("mph", _MILE), ("mps", 3.6))
DEGREES = _measure("degrees", ("deg degrees", 1))
PRICE = Measure()
PRICE_PER_DISTANCE = _measure("per km", ("km kilometre kilometer", 1), ("mi mile", 1 / _MILE))
VOLUME = _measure("m3", ("m3 cbm", 1), ("l litres liters", 1e-3), ("ft3 cuft cbf", _FOOT**3))
NUMBER, COUNT, NAME, NAMES, FLAG, ROLE, WINDOW, POSITION, PERIODS, BREAKS = (Measure() for _ in range(10))


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """Without capitals, accents or punctuation: `Payload (KG)` and `payloadKg` are both payload, kg."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:200]).replace("_", " ")
    text = "".join(part for part in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(part))
    for pattern, word in _SPELLINGS.items():
        text = re.sub(pattern, f" {word} ", text)
    return tuple(re.findall(r"\w+", text))


def without_unit(words: tuple[str, ...], measure: Measure) -> tuple[tuple[str, ...], str | None]:
    """The other words, and the unit of `measure` that they name."""
    place = next((place for place in reversed(range(len(words))) if words[place] in measure.factors), None)
    if place is None:
        return words, None
    before = words[:place]
    return (before[:-1] if before[-1:] == ("in",) else before) + words[place + 1 :], words[place]


def split_bracket(text: str, measure: Measure) -> tuple[str, str | None]:
    """`flour (kg)` as flour and kg. A bracket that holds no unit of `measure` is part of the name."""
    match = re.fullmatch(rf"(.*)[{_OPENING}]([^{_OPENING}{_CLOSING}]*)[{_CLOSING}]\s*", text, re.DOTALL)
    if match and (unit := "".join(words_of(match[2]))) in measure.factors:
        return match[1].strip(), unit
    return text.strip(), None


def converted(number: float, unit: str | None, measure: Measure) -> float:
    """In the model's unit. Rounded, so that 95 kg is the 0.095 t that one would type."""
    factor = measure.factors[unit] if unit else 1
    return number if factor == 1 else float(f"{number * factor:.14g}")
