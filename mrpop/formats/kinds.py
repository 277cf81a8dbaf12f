"""What a file's first bytes say it is, and the names of formats that are not read."""

import re

from mrpop.errors import InputError

_READ = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(\x0000|  \x00)",
    "parquet": rb"PAR1",
    "feather": rb"ARROW1\x00",
    "arrow stream": rb"\xff\xff\xff\xff",
    "xls": rb"\xd0\xcf\x11\xe0",
}
_ARCHIVES = {
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "an LZ4 file": rb"\x04\x22\x4d\x18",
    "an LZMA file": rb"\x5d\x00\x00..\xff{8}",
    "a Snappy file": rb"\xff\x06\x00\x00sNaPpY",
    "a Unix .Z file": rb"\x1f\x9d",
}
_FOREIGN = {
    "a Stata file": rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00",
    "an SPSS file": rb"\$FL[23]@",
    "a SAS file": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "an R data file": rb"RD[AXB][23]\n|X\n\x00\x00\x00[\x02\x03]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF\r\n",
    "an SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database": rb".{8}DUCK.\x00",
    "an Access database": rb"\x00\x01\x00\x00Standard ",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC[\x00-\x08\x0a-\x1f]",
    "a Feather file of version 1": rb"FEA1\x00",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a PDF document": rb"%PDF-\d",
}


def kind_of(start: bytes) -> str | None:
    """The kind of a packed or binary file that can be read; None for any other, such as text."""
    return _first_match(_READ, start)


def refuse_foreign(start: bytes, readable: str) -> None:
    """Name a well-known format that is not read. `readable` is what to convert it to."""
    if name := _first_match(_ARCHIVES, start):
        raise InputError(f"this is {name}; unpack it, or pack it with gzip, bz2, xz, zstd or zip")
    if name := _first_match(_FOREIGN, start):
        raise InputError(f"this is {name}; convert it to {readable}")


def _first_match(signatures: dict[str, bytes], start: bytes) -> str | None:
    return next((name for name, mark in signatures.items() if re.match(mark, start, re.S)), None)
