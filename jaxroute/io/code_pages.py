"""Which legacy code page a file is in. Most bytes are valid in all, so they are told apart by how the words look.

A general detector needs paragraphs of prose, where a table may hold a single accented name.
"""

import re
from collections.abc import Callable
from functools import partial

# A file in one language keeps to that language's letters.
_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúüºª", "áâãàçéêíóôõúºª", "àèéìòù", "åäöé", "æøåé", "áéíóúýþæöð")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_SYMBOLS = "€£°²§–—‘’“”„«»…\xa0"  # noqa: RUF001
_SAMPLE_WORDS = 2000
_WORD = re.compile(r"[A-Za-z]*[^\0-\x7f][^\0-@\[-`{-\x7f]*")


def _latin(alphabets: tuple[str, ...], words: list[str]) -> float:
    def is_word(word: str, alphabet: str) -> bool:
        parts = [part for part in re.split(f"[{_SYMBOLS}]", word) if part]
        return all(_is_cased(part) and _is_spelt(part.lower(), alphabet) for part in parts)

    # Names from two countries are likelier than letters from no alphabet.
    one_language = max(sum(is_word(word, alphabet) for word in words) for alphabet in alphabets)
    any_language = sum(any(is_word(word, alphabet) for alphabet in alphabets) for word in words)
    return (one_language + 4 * any_language) / 5 / len(words)


def _is_spelt(word: str, alphabet: str) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    is_mostly_plain = len(foreign) < len(word) or len(word) == 1
    # What Czech and Croatian č, ř and ě turn into: è before a vowel, ø before í or e, ì inside a word.
    is_misread = re.search("è[aeiouíáéý]|^è.|ø[eiíáa]|[aeiou]ø|ì.|ù.|iæ$|ñ(?![aeiouáéíóú])|[qxw]ê", word)
    return is_mostly_plain and not is_misread and set(foreign) <= set(alphabet)


def _is_cased(word: str) -> bool:
    return word.replace("ß", "").isupper() or not re.search(r"[^\0-\x7f]", "".join(filter(str.isupper, word[1:])))


def _cyrillic(words: list[str]) -> float:
    def is_word(word: str) -> bool:
        is_spelt = re.fullmatch("[а-яёіїєґ]*[аеиоуыэюяёіїє][а-яёіїєґ]*|[а-я]{1,3}|", word.lower())  # noqa: RUF001
        return bool(is_spelt) and _is_cased(word) and not word.lower().startswith(("ъ", "ь", "ы"))

    scores = [is_word(bare) * (0.9 if bare.isupper() else 1) for word in words for bare in [word.strip(f"{_SYMBOLS}№")]]
    return sum(scores) / len(words)


def _east_asian(encoding: str, common: tuple[range, ...], words: list[str]) -> float:
    """The everyday characters of a national standard come first in it."""
    codes = [letter.encode(encoding, "replace") for word in words for letter in word if not letter.isascii()]
    return 0.95 * sum(len(code) == 2 and any(code[0] in span for span in common) for code in codes) / len(codes)


_CODE_PAGES: dict[str, tuple[str, Callable[[list[str]], float]]] = {  # the first wins a tie
    "Windows-1252": ("cp1252", partial(_latin, _WESTERN)),
    "Windows-1250": ("cp1250", partial(_latin, _CENTRAL)),
    "Windows-1251": ("cp1251", _cyrillic),
    "GBK": ("gb18030", partial(_east_asian, "gb2312", (range(0xA1, 0xA4), range(0xB0, 0xD8)))),
    "Shift-JIS": ("cp932", partial(_east_asian, "cp932", (range(0x81, 0x84), range(0x88, 0x99)))),
}


def likeliest_reading(content: bytes) -> tuple[str, str]:
    """The name of the code page, and the text. Raises `UnicodeError` if none fits."""
    readings = []
    for name, (encoding, score) in _CODE_PAGES.items():
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        lines = [line[:1000] for line in text.splitlines() if not line.isascii()][:_SAMPLE_WORDS]
        words = _WORD.findall("\n".join(lines))[:_SAMPLE_WORDS]
        readings.append((score(words) if words else 0, name, text))
    if not readings:
        raise UnicodeError
    return max(readings, key=lambda reading: reading[0])[1:]
