"""JSON Lines: one object to a line, whose keys are the columns."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from mrpop.errors import InputError, first_line
from mrpop.formats.packing import head
from mrpop.formats.tables.header import SEARCHED_ROWS, check_column_count
from mrpop.formats.tables.raw import BATCH_ROWS, Table

_BOM = b"\xef\xbb\xbf"
_ADVICE = "a JSON log must be JSON Lines, with an object for each row, so convert it to that or CSV"


def is_json(text: Path) -> bool:
    start = head(text).removeprefix(_BOM)
    return bool(re.match(rb'\s*((//|#|```).*\n)?(\{\s*["}]|\[\s*[\[{])', start))


def open_json_lines(source: Path, scratch: Path) -> Table:
    """Open UTF-8 text. A key that a line lacks is an empty cell."""
    if head(source).startswith(_BOM):
        marked, source = source, scratch / "unmarked"
        with marked.open("rb") as file, source.open("wb") as copy:
            file.seek(len(_BOM))
            copy.writelines(file)
    _kinds(islice(_objects(source), SEARCHED_ROWS))  # Polars would pass over a repeated key.
    try:
        with source.open("rb") as file:
            kinds = dict(pl.scan_ndjson(file, infer_schema_length=None).collect_schema())
    except pl.exceptions.PolarsError:
        kinds = _kinds(_objects(source))  # The slower reader either copes or can name the line.
    names = list(kinds)

    def batches(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        # Read as text, an id keeps every digit, and a key may hold 7 here and "NA" there.
        wanted = [names[position] for position in sorted(set(positions))]
        schema = {name: pl.Float64 if kinds[name] == pl.Float64 else pl.String for name in wanted}
        with source.open("rb") as file:
            for batch in pl.scan_ndjson(file, schema=schema).collect_batches(chunk_size=BATCH_ROWS):
                batch.columns = [str(position) for position in sorted(set(positions))]
                yield batch

    nested = frozenset(n for n, kind in enumerate(kinds.values()) if kind.is_nested())
    if len(nested) == len(names):
        raise InputError(f"its keys hold no plain values; {_ADVICE}")
    return Table(names, batches, not_labels=nested)


def _kinds(objects: Iterable[dict[str, Any]]) -> dict[str, pl.DataType]:
    kinds: dict[str, pl.DataType] = {}
    for entry in objects:
        for key, value in entry.items():
            if isinstance(value, list | dict):
                kinds[key] = pl.List(pl.String)
            elif key not in kinds:
                kinds[key] = pl.String()
        check_column_count(len(kinds))
    return kinds


def _objects(source: Path) -> Iterator[dict[str, Any]]:
    decoder = json.JSONDecoder(object_pairs_hook=without_repeats, parse_constant=_refuse_constant)
    with source.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.strip():
                continue
            try:
                entry = decoder.decode(line.decode())
                if not isinstance(entry, dict):
                    raise ValueError("it is no object")
            except (ValueError, RecursionError) as error:
                cause = getattr(error, "msg", None) or first_line(error)
                raise InputError(
                    f"line {number} is not one whole JSON object ({cause}); {_ADVICE}"
                ) from None
            yield entry


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object's entries, of which the parser would keep only one for each key."""
    entries = dict(pairs)
    if len(entries) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {repeated!r} appears twice")
    return entries


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON; write null")
