"""Writing files: whole or not at all, and with users' text kept as text."""

import secrets
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from mrpop.errors import InputError, first_line
from mrpop.formats.folders import PathLike as PathLike
from mrpop.formats.folders import files_named
from mrpop.formats.folders import require_path as require_path


def check_writable(path: PathLike) -> None:
    """Refuse a hopeless destination, so that callers can ask before they do long work.

    It makes a file there, since permissions do not show a read-only disk or a server's rules.
    """
    with _scratch_for(path) as scratch:
        scratch.touch()


def check_folder_writable(folder: Path) -> None:
    """The same for a folder, which may have yet to be made, along with its parents."""
    with _refusing(folder):
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"cannot write {folder}: {nearest} is a file; name a folder")
        scratch = nearest / _scratch_name()
        scratch.touch()
        scratch.unlink()


def check_not_input(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Links and a file system that ignores case give one file several names."""
    for source in inputs:
        with suppress(OSError):
            if Path(path).exists() and any(map(Path(path).samefile, files_named(source))):
                raise InputError(f"the input {path} would be overwritten; choose another name")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch file with the same suffix, which replaces `path` only if the block succeeds."""
    with _scratch_for(path) as scratch:
        yield scratch
        scratch.replace(Path(path).resolve())


@contextmanager
def _scratch_for(path: PathLike) -> Iterator[Path]:
    require_path(path)
    target = Path(path)
    with _refusing(path):
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; name a file")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise InputError(f"cannot write {path}: it is not a regular file")
        target = target.resolve()
        scratch = target.with_name(_scratch_name() + target.suffix)
        try:
            yield scratch
        finally:
            with suppress(OSError):
                scratch.unlink()


def _scratch_name() -> str:
    return f".{secrets.token_hex(6)}"


@contextmanager
def _refusing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or first_line(error)}") from None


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
