"""Bytes to text, and text to a form in which labels can be compared."""

import codecs
import re
import unicodedata
from functools import lru_cache

from seria_gpu.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:2000]
    if head.count(0) > len(head) / 4:  # UTF-16 with no mark
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with Unix line ends, from any encoding that editors and spreadsheets save."""
    for candidate in [encoding] if encoding else _likely_encodings(data):
        try:
            text = data.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{name}: unknown encoding {encoding!r}. Try "cp1252".') from None
        if "\0" not in text:
            return re.sub(
                r"\r+\n?",
                lambda m: "\n" if "\n" in m[0] else "\n" * len(m[0]),
                text.replace("\ufeff", "").rstrip("\x1a"),
            )
    raise InputError(f"{name} is not {encoding or 'a'} text file. Save it as UTF-8.")


def tidy(cell: str) -> str:
    """Without invisible characters, and with one kind of space and of dash."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[\u200b-\u200f\u2060\xad]", "", cell))
        cell = re.sub("[\u2010-\u2015\u2212]", "-", cell).replace("’", "'")
    return " ".join(cell.split())


def unaccented(text: str) -> str:
    """Lower case, with no accents."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return "".join(char for char in plain if not unicodedata.combining(char))


@lru_cache(4096, typed=True)
def folded(label: object) -> str:
    """Lower case, with no accents and with punctuation as spaces."""
    return " ".join(re.sub(r"[^\w%]|_", " ", unaccented(str(label))).split())
