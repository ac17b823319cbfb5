"""The words in files/vocabulary.toml, and how users' text is compared with them."""

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

_FILE = Path(__file__).parent / "files" / "vocabulary.toml"


@cache
def section(name: str) -> dict[str, Any]:
    found: dict[str, Any] = _whole()[name]
    return found


@cache
def words(part: str, entry: str) -> frozenset[str]:
    """The keys of an entry's alternatives."""
    return alternatives(section(part)[entry])


def alternatives(text: str) -> frozenset[str]:
    return frozenset(key(each) for each in text.split("|"))


@cache
def _whole() -> dict[str, Any]:
    return tomllib.loads(_FILE.read_text(encoding="utf-8"))


def plain(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each))


def key(text: str) -> str:
    """What is left of `text` without case, accents, spaces and punctuation.

    >>> key("Écart-type"), key("Std. Dev.")
    ('ecarttype', 'stddev')
    """
    return re.sub(r"[\W_]+", "", plain(text))


def name_words(name: str) -> list[str]:
    """The words and numbers in a name such as PatientID or subject_no, each as its `key`."""
    return re.findall(r"[^\W\d_]+|\d+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def mentions(name: str, part: str, entry: str) -> bool:
    """Whether the name, or one of its words, is in an entry."""
    return not words(part, entry).isdisjoint([key(name), *name_words(name)])
