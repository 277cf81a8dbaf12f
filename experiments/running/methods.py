"""A user's own heuristic, named as FILE.py:FUNCTION."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mrpop import InputError, Instance, Pricing, Result
from mrpop.pricing import mismatches
from mrpop.runtime.userfiles import load_file


class BrokenContract(InputError):
    """No task can succeed with this method, so the run stops."""


def resolve_method(method: str) -> str:
    """The method with the full path of its file, once it is known to load."""
    file, _, name = method.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(f"the method {method!r} should look like mine.py:my_heuristic")
    _load(method)
    return f"{Path(file).resolve()}:{name}"


def method_name(method: str) -> str:
    return method.rpartition(":")[2]


def method_file(method: str) -> Path:
    return Path(method.rpartition(":")[0])


def run_method(method: str, instance: Instance, seed: int) -> Pricing:
    returned = _load(method)(instance, seed)
    pricing = returned.pricing if isinstance(returned, Result) else returned
    if not isinstance(pricing, Pricing):
        raise BrokenContract(
            f"{method_name(method)} returned {type(returned).__name__}, not a Pricing or a Result"
        )
    if sorted(pricing.names) != sorted(instance.features):
        raise BrokenContract(
            f"{method_name(method)} returned a pricing of the features {list(pricing.names)}, "
            f"not of {list(instance.features)}"
        )
    for name, mismatch in mismatches(pricing, instance).items():
        # A method may list only some labels, but not ones that are spelled in another way.
        if not set(pricing[name].labels) <= set(instance.labels[instance.features.index(name)]):
            raise BrokenContract(
                f"{method_name(method)} returned a pricing in which {mismatch}; "
                "Pricing.for_instance takes the instance's own labels"
            )
    return pricing


def _load(method: str) -> Callable[[Instance, int], Any]:
    file, name = method_file(method), method_name(method)
    function = load_file(file).get(name)
    if not callable(function):
        raise InputError(f"{file} defines no function {name}")
    try:
        inspect.signature(function).bind("instance", "seed")
    except TypeError:
        raise InputError(f"{name} in {file} must take two arguments, (instance, seed)") from None
    return function  # type: ignore[no-any-return]
