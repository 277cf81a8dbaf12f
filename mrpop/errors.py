"""The one error that bad input raises, and the checks that several packages share."""

from collections.abc import Iterable

from mrpop import limits


class InputError(ValueError):
    """The input cannot be used. The message is one line: the cause, and the fix if there is one."""


def require_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    names = list(choices)
    if value not in names:
        raise InputError(f"unknown {kind} {value!r}; choose from {', '.join(names)}")


def require_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"the seed must be zero or more, not {seed}")


def require_grid(ratio: float) -> None:
    if not 1 + limits.MIN_GRID_STEP <= ratio <= limits.MAX_BID:
        raise InputError(
            f"the grid ratio Q must be above 1 (from 1 + {limits.MIN_GRID_STEP:g} to "
            f"{limits.MAX_BID:g}), not {ratio}; try --grid 1.25"
        )


def first_line(error: BaseException) -> str:
    """A library's error, short enough to quote inside ours."""
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]
