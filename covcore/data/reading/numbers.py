"""Numbers and missing values as people write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from covcore.data.reading.grid import mask
from covcore.data.reading.notes import quoted
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Mask

DASHES = ("-", "--", "–", "—", "−")
_NO_LABEL = ("na", "n/a", "n.a.", "nan", "#n/a", "#na", "#nv", "<na>", "null", "#null!", "\\n")
MISSING_LABELS = frozenset(
    {"", ".", *DASHES, "NaN", "NaT"} | {case(word) for word in _NO_LABEL for case in (str.lower, str.upper, str.title)}
)
# Among numbers these can only mean "no value". Among labels they may name a group.
MISSING = MISSING_LABELS | {"None", "none", "missing", "Missing", "?", "..", "...", "…"}

# Python's re and Arrow's RE2 both run these patterns, so they keep to the syntax that the two share.
_SPACE = " \u00a0\u2009\u202f"
_MINUS = "−–‒‐‑－"
SIGN = "(?:US\\$|R\\$|EUR|USD|GBP|CHF|zł|Kč|kr\\.?|[%‰$€£¥₹₩₽])"
_SIGN_AND_SPACE = f"[{_SPACE}]*{SIGN}[{_SPACE}]*"


def _pattern(decimal: str, thousands: str) -> str:
    whole = (
        f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}'’{_SPACE}][0-9]{{3}})+"
        f"|[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}})"  # 12,34,567 in India
    )
    size = f"(?:{whole}(?:[{decimal}][0-9]+|\\.?)|[{decimal}][0-9]+)(?:[eE][-+{_MINUS}]?[0-9]+|[dD][-+][0-9]+)?"
    plus, unit = f"(?:[-+{_MINUS}][{_SPACE}]?)?", f"(?:{_SIGN_AND_SPACE})?"
    # Accountants write a negative number as (5) or 5-.
    return f"^'?(?:(?:{plus}{unit}|{unit}{plus}){size}{unit}|{unit}\\({unit}{size}{unit}\\){unit}|{unit}{size}-{unit})$"


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_EITHER = re.compile("|".join(_NUMBER.values()))
_GLANCE = 60
CLOCK = r"^(?:(?P<hours>[0-9]{1,4}):)??(?P<minutes>[0-9]{1,4}):(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?)$"
# Full-width, Arabic and Persian digits, with the signs that come with them.
OTHER_DIGITS = "[０-９٠-٩۰-۹]"
_PLAIN_DIGITS = str.maketrans("０１２３４５６７８９٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹．٫＋％：", 3 * "0123456789" + "..+%:")


@dataclass(frozen=True)
class Evidence:
    """Counts of the cells that are numbers only with a decimal point, only with a comma, or differently with each."""

    point: int
    comma: int
    doubtful: str | None

    @property
    def mark(self) -> str | None:
        return None if not (self.point or self.comma) else "." if self.point >= self.comma else ","


def with_plain_digits(text: str) -> str:
    return text if text.isascii() or not re.search(OTHER_DIGITS, text) else text.translate(_PLAIN_DIGITS)


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return _EITHER.match(cell) is not None


def decimal_evidence(text: pa.Array) -> Evidence:
    """What a column says about its decimal mark. The first cells nearly always settle it."""
    glance = _evidence(text.slice(0, _GLANCE))
    return glance if len(text) <= _GLANCE or (glance.point > 0) != (glance.comma > 0) else _evidence(text)


def parse(text: pa.Array, decimal: str) -> tuple[Array, bool]:
    """The cells' values, NaN where there is no finite number, and whether plain digits were all it took."""
    values = _parse_plain(text, decimal)
    if values is None and not pc.all(pc.string_is_ascii(text)).as_py():
        values = _parse_plain(pc.replace_substring(text, "−", "-"), decimal)
    plain = values is not None
    if values is None:
        valid = _are_numbers(text, decimal)
        values = np.full(len(text), np.nan)
        values[valid] = _parse_dressed(text.filter(valid), decimal)
    return np.where(np.isfinite(values), values, np.nan), plain


def parse_cells(cells: Iterable[str], decimal: str | None = None) -> Array:
    """`parse` for a few cells, with the decimal mark that they suggest unless one is given."""
    text = pa.array(list(cells), pa.string())
    return parse(text, decimal or _evidence(text).mark or ".")[0]


def is_among(text: pa.Array, words: Iterable[str]) -> Mask:
    return mask(pc.is_in(text, pa.array(list(words), pa.string())))


def read_numbers(text: str) -> Array:
    """A typed list of numbers, such as standard deviations.

    >>> read_numbers("1.5, 2, −3").tolist(), read_numbers("1,5; 2").tolist()
    ([1.5, 2.0, -3.0], [1.5, 2.0])
    """
    inner = re.sub(r"^c?[\[({](.*)[\])}]$", r"\1", text.strip(), flags=re.DOTALL)
    cells = [cell for part in re.split(r"[\s;|]+", inner) if (cell := part.strip(","))]
    if not cells:
        raise CovcoreError("There are no numbers. Type them with spaces between, such as 1.5 2 3.")
    evidence = _evidence(pa.array(cells, pa.string()))
    if len(cells) > 1 and evidence.doubtful and "," in evidence.doubtful and not evidence.comma:
        raise CovcoreError(
            f"The comma in {quoted(evidence.doubtful)} could mark decimals, thousands or the next number. "
            "Write decimals with a point, leave out thousands separators, and put spaces between the numbers."
        )
    decimal = "," if len(cells) > 1 and evidence.comma and not evidence.point and all(map(is_number, cells)) else "."
    if decimal == "." and not (len(cells) > 1 and evidence.comma):
        cells = [part for cell in cells for part in cell.split(",")]
    values = parse_cells(cells, decimal)
    if np.isnan(values).any():
        position = int(np.isnan(values).argmax())
        raise CovcoreError(
            f"Entry {position + 1}, {quoted(cells[position])}, is not a number. "
            "Write decimals with a point, and put spaces between the numbers."
        )
    return values


def _are_numbers(text: pa.Array, decimal: str) -> Mask:
    # Arrow compiles the pattern at every call, which costs more than matching a few cells in Python.
    if len(text) > _GLANCE:
        return mask(pc.match_substring_regex(text, _NUMBER[decimal]))
    pattern = re.compile(_NUMBER[decimal])
    return np.array([pattern.match(cell) is not None for cell in text.to_pylist()], dtype=bool)


def _evidence(text: pa.Array) -> Evidence:
    marked = text.filter(pc.or_(pc.match_substring(text, "."), pc.match_substring(text, ",")))
    if not len(marked):
        return Evidence(0, 0, None)
    point, comma = _are_numbers(marked, "."), _are_numbers(marked, ",")
    both = marked.filter(point & comma)
    if len(both):
        both = both.filter(pc.match_substring_regex(both, "[0-9][.,][0-9]"))
    return Evidence(int((point & ~comma).sum()), int((comma & ~point).sum()), both[0].as_py() if len(both) else None)


def _parse_plain(text: pa.Array, decimal: str) -> Array | None:
    if decimal == ",":
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        text = pc.replace_substring(text, ",", ".")
    try:
        return _floats(text)
    except pa.ArrowInvalid:
        pass
    try:
        return _floats(pc.if_else(is_among(text, MISSING), None, text))
    except pa.ArrowInvalid:
        return None


def _floats(text: pa.Array) -> Array:
    # Arrow builds a message for every cell that fails, so a column of words is turned away on its first cells.
    pc.cast(text.slice(0, _GLANCE), pa.float64())
    return np.asarray(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False), dtype=float)


def _parse_dressed(text: pa.Array, decimal: str) -> Array:
    thousands = "," if decimal == "." else "."
    text = pc.replace_substring_regex(text, f"{SIGN}|[{thousands}'’{_SPACE}]", "")
    text = pc.replace_substring_regex(text, f"[{_MINUS}]", "-")
    negative = mask(pc.or_(pc.ends_with(text, ")"), pc.ends_with(text, "-")))
    text = pc.replace_substring(pc.utf8_rtrim(pc.utf8_ltrim(text, "("), ")-"), ",", ".")
    values = _floats(pc.replace_substring(pc.ascii_lower(text), "d", "e"))
    return np.where(negative, -values, values)
