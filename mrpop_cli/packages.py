"""Naming what hides one of our packages, before a command imports it by mistake."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def needs(package: str) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """For a function that imports this package of ours, or any below it."""

    def decorate(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
            from mrpop.runtime.hiding import require_unhidden

            require_unhidden(package)
            return function(*arguments, **options)

        return checked

    return decorate
