"""Writing files: whole or not at all, and with users' text kept as text."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from mrpop.errors import InputError, first_line
from mrpop.formats.folders import PathLike as PathLike
from mrpop.formats.folders import files_named
from mrpop.formats.folders import require_path as require_path


def check_writable(path: PathLike) -> None:
    """Refuse a hopeless destination, so that callers can ask before they do long work."""
    require_path(path)
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; name a file")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")


def check_not_input(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Links and a file system that ignores case give one file several names."""
    for source in inputs:
        with suppress(OSError):
            if Path(path).exists() and any(map(Path(path).samefile, files_named(source))):
                raise InputError(f"the input {path} would be overwritten; choose another name")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch file with the same suffix, which replaces `path` only if the block succeeds."""
    check_writable(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or first_line(error)}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def for_spreadsheet(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that starts with an apostrophe gets one too, so dropping a leading one always undoes this.
    """
    risky = r"^(\s*[=+\-@]|[\t\r'])"
    names = pl.Series(frame.columns).str.replace(risky, "'$1")
    guarded = frame.with_columns(pl.col(pl.String).str.replace(risky, "'$1"))
    return guarded.rename(dict(zip(frame.columns, names, strict=True)))
