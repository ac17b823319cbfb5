"""The names, arguments and attributes that programs may rely on, in a form that can be stored and compared."""

import dataclasses
import importlib
import inspect

MODULES = (
    "covcore", "covcore.plots", "covcore.papers", "covcore.structures", "covcore.data.reshape", "covcore.data.roles"
)  # fmt: skip


def arguments(function):
    """Each parameter as [name, kind, default], with None for a required one."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def attributes(kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in (*dir(kind), *fields) if not name.startswith("_")})


def describe(thing):
    if inspect.isfunction(thing):
        return {"arguments": arguments(thing)}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return {}
    names = attributes(thing)
    methods = {name: arguments(each) for name in names if inspect.isfunction(each := getattr(thing, name, None))}
    return {"arguments": arguments(thing), "attributes": names, "methods": methods}


def exported(module_name):
    module = importlib.import_module(module_name)
    if hasattr(module, "__all__"):
        return {name: getattr(module, name) for name in module.__all__}
    own = {name: each for name, each in vars(module).items() if getattr(each, "__module__", "") == module_name}
    return {name: each for name, each in own.items() if not name.startswith("_")}
