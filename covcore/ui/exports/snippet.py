"""Python that repeats the calls that a page made."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import covcore
from covcore import papers, plots
from covcore.data.summary import Summary
from covcore.structures import Structure
from covcore.ui.session.record import Call, Record
from covcore.version import __version__

_MODULES = {"cc": covcore, "papers": papers, "plots": plots}
_LINE = 110


def as_snippet(record: Record) -> str:
    """Each result gets a name and is printed, and each figure is put into `figures`."""
    names = {} if record.data is None else {id(record.data): "data"}
    body = [*record.data_code, ""] if record.data_code else []
    for name, call in named_calls(record):
        body.append(_statement(f"{name} = ", call, names))
        body += [f"print({name})"] * hasattr(call.result, "_repr_html_")
        names[id(call.result)] = name
        if isinstance(call.result, list):
            names |= {id(each): f"{name}[{index}]" for index, each in enumerate(call.result)}
    if record.figures:
        body += ["", "figures = {}  # call .show() on one to see it"]
        body += [_statement(f"figures[{title!r}] = ", call, names) for title, call in record.figures]
    text = "\n".join(body)
    used = [name for name in ("papers", "plots") if f"= {name}." in text]
    head = [f"# Covariance Lab {__version__}", *[f"# The data is a {record.stand_in}."] * bool(record.stand_in)]
    head += ["import covcore as cc", *[f"from covcore import {', '.join(used)}"] * bool(used)]
    return "\n".join([*head, "", text, ""])


def named_calls(record: Record) -> Iterator[tuple[str, Call]]:
    """The page's distinct calls, each with the name of its result in the snippet."""
    seen, counts = {id(record.data)}, Counter[str]()
    for call in record.calls:
        if id(call.result) not in seen:
            seen.add(id(call.result))
            stem = call.function.__name__.removesuffix("_test").removeprefix("simulate_")
            counts[stem] += 1
            yield stem + f"_{counts[stem]}" * (counts[stem] > 1), call


def _statement(start: str, call: Call, names: Mapping[int, str]) -> str:
    arguments, options = [_code(each, names) for each in call.args], dict(call.kwargs)
    # A page's budget may have cut the replicates, and the snippet has no budget.
    if "replicates" in options and isinstance(done := getattr(call.result, "replicates", None), int):
        options["replicates"] = done
    arguments += [f"{name}={_code(value, names)}" for name, value in options.items()]
    opening = f"{start}{_public(call.function)}("
    if len(line := f"{opening}{', '.join(arguments)})") <= _LINE:
        return line
    return "\n".join([opening, *(f"    {each}," for each in arguments), ")"])


def _public(thing: Callable[..., Any]) -> str:
    prefix = next(name for name, module in _MODULES.items() if getattr(module, thing.__name__, None) is thing)
    return f"{prefix}.{thing.__name__}"


def _code(value: Any, names: Mapping[int, str]) -> str:
    """A literal. `repr` keeps users' text inside its quotes."""
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else f'float("{value}")'
    if value is None or isinstance(value, str | int):
        return repr(value)
    if id(value) in names:
        return names[id(value)]
    if isinstance(value, np.ndarray | np.generic):
        return _code(value.tolist(), {})
    if isinstance(value, list | tuple):
        items = ", ".join(_code(each, names) for each in value)
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, Summary | Structure) or dataclasses.is_dataclass(value):
        fields = [getattr(value, each.name) for each in dataclasses.fields(value)]  # type: ignore[arg-type]
        while fields and fields[-1] is None:
            fields.pop()
        return f"{_public(type(value))}({', '.join(_code(each, names) for each in fields)})"
    raise TypeError(f"A {type(value).__name__} can't be written as code.")
