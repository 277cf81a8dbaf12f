"""The files of a log, each once, with the columns that folders such as `geo=US` stand for."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import polars as pl

from mrpop.errors import InputError, require_type
from mrpop.formats.folders import MARKER, PathLike, files_named, shown
from mrpop.formats.kinds import kind_of
from mrpop.formats.tables.options import LogOptions, folded
from mrpop.formats.tables.raw import RawTable
from mrpop.formats.text import Warn, opened
from mrpop.runtime.forks import require_polars

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_LARGEST_EMPTY_FILE = 4096  # bytes
# After any byte-order mark: blanks, an empty JSON array, or pandas' header for no columns.
_NO_TEXT = re.compile(rb'[\s\0\xef\xbb\xbf\xfe\xff]*+(\[\s*\]|"")?\s*')


class LogFile(NamedTuple):
    path: PathLike
    partition: dict[str, str]  # a value for each column that its folders add


def log_files(
    paths: PathLike | Iterable[PathLike], options: LogOptions, warn: Warn
) -> list[LogFile]:
    """Any folder may have `=` in its name, so one counts only where it is plainly a partition.

    That is so below a folder that was named, where the files differ in it, or if an option asks.
    """
    found, below = [], set()
    for path in _as_list(paths):
        for file in _files_of(path):
            found.append(LogFile(file, _partition(os.path.abspath(file))))  # noqa: PTH100
            if file != path and Path(file).is_relative_to(path):
                below |= set(_partition(Path(file).relative_to(path)))
    found = _once_each(_with_content(found, warn), warn)
    first, asked = found[0].partition, set(map(folded, options.named()))
    shared = [key for key in first if all(key in file.partition for file in found)]
    varying = {key for key in shared if any(file.partition[key] != first[key] for file in found)}
    keys = {key for file in found for key in file.partition}
    used = set() if options.table else below | varying | {k for k in keys if folded(k) in asked}
    if options.features is None and not options.table:
        for key in sorted({key for file in found for key in _partition(file.path)} - used):
            warn(f"the folders named '{key}=…' are not used as a feature; see --features")
    return [LogFile(path, {k: v for k, v in values.items() if k in used}) for path, values in found]


def _with_content(files: list[LogFile], warn: Warn) -> list[LogFile]:
    """Without empty parts, or the markers that a shell's `*` takes in, unless nothing is left."""
    parts = [file for file in files if not re.fullmatch(MARKER, Path(file.path).name)]
    if len(files) == 1 or not parts:
        return files
    empty = {file.path for file in parts if _is_empty(file.path)}
    kept = [file for file in parts if file.path not in empty]
    for file in parts:
        if kept and file.path in empty:
            warn(f"{shown(file.path)}: no rows")
    return kept or parts


def _is_empty(path: PathLike) -> bool:
    """Whether it has neither rows nor columns. What is wrong with a file is left to its reader."""
    with suppress(OSError, InputError, pl.exceptions.PolarsError):
        if Path(path).is_file() and Path(path).stat().st_size <= _LARGEST_EMPTY_FILE:
            with opened(path, largest=_LARGEST_EMPTY_FILE) as (source, _):
                if kind_of(content := source.read_bytes()) == "parquet":
                    require_polars()
                    return pl.scan_parquet(content).head(1).collect().is_empty()
                return bool(_NO_TEXT.fullmatch(content))
    return False


def _once_each(files: list[LogFile], warn: Warn) -> list[LogFile]:
    """Links and overlapping patterns reach a file again. In another partition it counts again."""
    routes: dict[object, list[int]] = {}
    for number in sorted(range(len(files)), key=lambda n: -len(files[n].partition)):
        path, partition = files[number]
        known = routes.setdefault(_identity(path), [])
        if any(_never_differ(partition, files[n].partition) for n in known):
            warn(f"{shown(path)}: this file is reached more than once, and counts once")
        else:
            known.append(number)
    return [files[number] for number in sorted(chain(*routes.values()))]


def _never_differ(one: dict[str, str], other: dict[str, str]) -> bool:
    return all(other.get(key, value) == value for key, value in one.items())


def _identity(path: PathLike) -> object:
    with suppress(OSError, ValueError):
        if (status := Path(path).stat()).st_ino:  # Some file systems number no files.
            return status.st_dev, status.st_ino
        return Path(path).resolve()
    return path


def _as_list(paths: PathLike | Iterable[PathLike]) -> list[PathLike]:
    if hasattr(paths, "columns"):
        raise InputError("a log is read from files; for a frame, use Instance.from_frame")
    is_several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    listed = list(paths) if is_several else [paths]  # type: ignore[arg-type]
    for path in listed:
        require_type(path, str | os.PathLike, "a log must be a path or a list of paths")
    if not listed:
        raise InputError("the log is empty: no file is named")
    return listed  # type: ignore[return-value]


def _files_of(path: PathLike) -> list[PathLike]:
    try:
        for folder, kind in (("_delta_log", "Delta"), (".hoodie", "Hudi")):
            if Path(path, folder).is_dir():
                raise InputError(
                    f"{shown(path)} is a {kind} table, whose files include deleted rows; "
                    "export it as Parquet"
                )
        files = files_named(path)
    except OSError as error:
        raise InputError(f"cannot read {shown(error.filename or path)}: {error.strerror}") from None
    if not files:
        raise InputError(f"cannot read {shown(path)}: the folder has no files")
    return files


def _partition(path: PathLike) -> dict[str, str]:
    folders = (re.fullmatch(r"([^=]+)=(.*)", shown(name)) for name in Path(path).parent.parts)
    pairs = (map(_unescaped, folder.groups()) for folder in folders if folder)
    return {key: "" if value == _NO_VALUE else value for key, value in pairs}


def _unescaped(text: str) -> str:
    return unquote(text, errors="backslashreplace")


def with_partition(table: RawTable, partition: dict[str, str]) -> RawTable:
    """Add the columns that the file lacks. Some writers keep them in the files as well."""
    own = set(map(folded, table.names))
    added = {key: value for key, value in partition.items() if folded(key) not in own}
    width = len(table.names)
    columns = {str(n): pl.lit(value) for n, value in enumerate(added.values(), width)}

    def batches(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        for batch in table.batches([position for position in positions if position < width]):
            yield batch.with_columns(**columns)

    return replace(table, names=[*table.names, *added], batches=batches, added=len(added))
