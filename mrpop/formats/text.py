"""From the bytes of a file to UTF-8 text: gzip, byte-order marks, UTF-16 and code pages."""

import codecs
import gzip
import io
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mrpop.errors import InputError, first_line
from mrpop.formats.output import PathLike

Warn = Callable[[str], None]

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A plain file with the path's content, unpacked if need be, and a folder for scratch files."""
    source = Path(path)
    with TemporaryDirectory(prefix="mrpop-") as folder:
        scratch = Path(folder)
        try:
            if not source.is_file():  # A pipe can be read only once.
                with source.open("rb") as stream:
                    source = _copy(stream, scratch / "piped")
            if head(source).startswith(b"\x1f\x8b"):
                with gzip.open(source) as packed:
                    source = _copy(packed, scratch / "unpacked")
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or first_line(error)
            raise InputError(f"cannot read {path}: {cause}") from None
        try:
            yield source, scratch
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1 << 16)


def read_text(path: PathLike, encoding: str | None = None, warn: Warn | None = None) -> str:
    """The whole of a small file. A code page is guessed only if there is someone to `warn`."""
    with opened(path) as (source, scratch):
        return as_utf8(source, scratch, encoding, warn).read_text("utf-8-sig")


def as_utf8(source: Path, scratch: Path, encoding: str | None, warn: Warn | None) -> Path:
    """The file itself if it is UTF-8 with LF or CRLF line ends, and else such a copy."""
    start = head(source)
    encoding = _marked_encoding(start) or encoding or _unmarked_encoding(source, start, warn)
    if encoding == "utf-8" and not re.search(rb"\r[^\n]", start):
        return source
    target = scratch / "decoded"
    try:
        with source.open(encoding=encoding) as text, target.open("w", encoding="utf-8") as copy:
            shutil.copyfileobj(text, copy)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try --encoding cp1252") from None
    except UnicodeError as error:
        raise InputError(f"not {encoding} text ({first_line(error)})") from None
    return target


def _copy(stream: io.BufferedIOBase, target: Path) -> Path:
    with target.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return target


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8"
    return next((name for mark, name in _MARKS if start.startswith(mark)), None)


def _unmarked_encoding(source: Path, start: bytes, warn: Warn | None) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError("not a text file, nor any other format that can be read here")
    block = _first_fault(source)
    if not block:
        return "utf-8"
    if warn is None:
        raise InputError("not UTF-8 text; save it as UTF-8")
    lines = [line for line in block.splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    western = sample.decode("cp1252", "replace")
    # Western European text has its accents singly, among plain letters; other scripts have runs.
    if not re.search(r"[^\x00-\x7f]{3}|\ufffd", western):
        if not (start + sample).decode("utf-8", "ignore").isascii():
            broken = next(x for x in sample.decode("utf-8", "replace").split("\n") if "\ufffd" in x)
            raise InputError(f"UTF-8 but for a stray byte in {broken[:60]!r}; correct that line")
        example = western.splitlines()[0][:60]
        warn(f"not UTF-8, so read as Windows-1252 ({example!r}); if wrong, pass --encoding")
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample).best()
    name = guess.encoding if guess else "cp1252"
    raise InputError(f"not UTF-8 text; name its code page, perhaps with --encoding {name}")


def _first_fault(source: Path) -> bytes:
    """The first block that is not UTF-8, or nothing."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with source.open("rb") as file:
        while block := file.read(_BLOCK):
            try:
                decoder.decode(block, final=len(block) < _BLOCK)
            except UnicodeDecodeError:
                return block
    return b""
