"""Guess the within-subject factors of a design from its columns' names, such as pre.1, pre.2, …, post.5."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

# Names are cut at their punctuation, and failing that between letters and digits and before a capital too.
_WORDS = (r"[^\W_]+", r"\d+|[^\W\d_][^\W\d_A-Z]*")


def guess_within(data: Any) -> dict[str, int]:
    """The within-subject factors of some columns, as `sphericity_table` takes them.

    Parameters
    ----------
    data
        The columns' names in their order, or a frame, a preset or what `load` returns. A long file's own factors
        are used as they are.

    Returns
    -------
    dict
        From each factor's name to its number of levels, the slowest first. Columns whose names don't cross
        completely and in order are the levels of one factor, "occasion".

    Examples
    --------
    >>> guess_within(["pre.hour1", "pre.hour2", "pre.hour3", "post.hour1", "post.hour2", "post.hour3"])
    {'factor1': 2, 'hour': 3}
    """
    if isinstance(known := getattr(data, "within", None), dict):
        return dict(known)
    names = [str(name) for name in getattr(data, "columns", data)]
    for pattern in _WORDS:
        if factors := _crossed([re.findall(pattern, name) for name in names]):
            return factors
    return {"occasion": len(names)}


def _crossed(words: Sequence[list[str]]) -> dict[str, int] | None:
    """The factors, if the words that change from name to name run through a grid of two or more."""
    if len({len(each) for each in words}) != 1:
        return None
    places = list(zip(*words, strict=True))
    # Words that always change together belong to one factor.
    found: dict[tuple[int, ...], str] = {}
    for number, place in enumerate(places):
        levels = list(dict.fromkeys(place))
        if len(levels) > 1:
            found.setdefault(tuple(map(levels.index, place)), _stem(levels, places[number - 1] if number else ()))
    codes = sorted(found, key=lambda each: -each.index(1))
    counts = [max(each) + 1 for each in codes]
    if len(codes) < 2 or math.prod(counts) != len(words):
        return None
    if list(zip(*codes, strict=True)) != list(itertools.product(*map(range, counts))):
        return None
    stems = [found[each] for each in codes]
    return {
        stem if stem and stems.count(stem) == 1 else f"factor{number}": count
        for number, (stem, count) in enumerate(zip(stems, counts, strict=True), 1)
    }


def _stem(levels: Sequence[str], before: Sequence[str]) -> str:
    """The word that a factor's numbers follow: "day" for day1, day2 or day_1, day_2. Empty if there is none."""
    stems = {level.rstrip("0123456789") for level in levels}
    if stems == {""}:
        stems = set(before)
    return stems.pop() if len(stems) == 1 and next(iter(stems)).isalpha() else ""
