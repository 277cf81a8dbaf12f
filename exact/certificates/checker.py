"""Check an mrpop certificate with NumPy alone: `python checker.py CERTIFICATE [SECONDS]`.

Exit 0 means that the file's pricing earns `revenue` on the file's bids, and that no product of
positive multipliers (with a `grid`, of its integer powers) earns more than `upper_bound`. Exit 1
names a step that fails, and exit 2 a file that cannot be read. docs/certificates.md has the format
and proves these lemmas. Level l is the price unit * ratio^l; a cell is *tight* at a bid's level.

1. Levels. Bids can be raised to levels at no loss, or on a grid lowered to the next one below.
2. Parts. Giving some bids multipliers of their own, or merging features, loses no revenue.
3. Vertex. Some best pricing has integer levels, and tight cells that join whatever cells join.
4. Columns. Whatever the rows do, a column earns most where one of its cells is tight.
5. Anchor. Raising all rows and lowering all columns alike changes no reserve.

Levels are integers under 2^53, so the proofs decide each sale exactly. Amounts are floats, and each
bound is raised by the most that they can have lost, if `exp` and `log` are right to 4 ulps.
"""

import gzip
import json
import math
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

FORMAT, VERSION = "mrpop-certificate", 1
MAX_BYTES, MAX_VALUES, MAX_SECONDS = 2**28, 2**25, 600.0
MAX_ROWS, MAX_DEPTH, MAX_INTERVALS, MAX_LEVEL, MAX_CUT = 64, 500, 256, 2**46, 2**51
SPLIT, UNLINKED = -1, -2  # Any other node of a tree is a leaf that cites a lemma.
ANY_LEVEL, ROUNDING = (-np.inf, np.inf), 2e-12  # The rounding of any one amount, relatively
SMALLEST, LARGEST, TOO_SLOW = sys.float_info.min, sys.float_info.max, "checking it takes too long"


class Damaged(ValueError):
    """The file is not a certificate, or is beyond the limits."""


class Invalid(ValueError):
    """A step of the proof fails."""


def require(holds: Any, otherwise: str, kind: type[Exception] = Invalid) -> None:
    if not np.all(holds):
        raise kind(otherwise)


def fits(text: bytes) -> bool:
    values = text.count(b",") + 16 * (text.count(b"[") + text.count(b"{"))
    return len(text) <= MAX_BYTES and values <= MAX_VALUES


def read(path: str | Path) -> Any:
    """The JSON in a file, gzipped or not, with every number as a float."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise Damaged("a key is repeated")
        return dict(pairs)

    try:
        with Path(path).open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = source.read(MAX_BYTES + 1)
        require(fits(text), f"it has over {MAX_BYTES:,} bytes, or too many values", Damaged)
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=float)
    except (OSError, EOFError, zlib.error, ValueError, RecursionError) as error:
        raise Damaged(f"not a readable certificate: {error}") from None


def field(entry: Any, key: str, kind: type = list) -> Any:
    if type(entry) is not dict or type(entry.get(key)) is not kind:
        raise Damaged(f'"{key}" is missing or of the wrong type')
    return entry[key]


def numbers(entry: Any, key: str, low: float, high: float, count: int | None = None) -> Array:
    """A list of numbers in a range, which NaN is not. If `high` is an integer, they must be too."""
    require(set(map(type, field(entry, key))) <= {float}, f'"{key}" must hold numbers', Damaged)
    values, kind = np.array(entry[key]), type(high)
    require((low <= values) & (values <= high), f'"{key}" must be {low:g} to {high:g}', Damaged)
    require(kind is float or values % 1 == 0, f'"{key}" must hold integers', Damaged)
    require(count in (None, len(values)), f'"{key}" has {len(values)} entries, not {count}')
    return values.astype(kind)


def number(entry: Any, key: str, low: float, high: float) -> Any:
    return numbers({key: [field(entry, key, float)]}, key, low, high).item()


class Table:
    """Bids in rows and columns, sorted by cell and level. Cells are numbered down each column."""

    def __init__(self, codes: Array, is_row: Array, level: Array, weight: Array, logs: Array):
        sides = (codes * side[:, None] for side in (is_row, 1 - is_row))
        row, column = (np.unique(side, axis=1, return_inverse=True)[1].ravel() for side in sides)
        self.rows, self.columns, self.logs = int(row.max()) + 1, int(column.max()) + 1, logs
        key = column * self.rows + row + 1j * level  # Complex numbers sort as pairs do.
        key, buyers = np.sort(key), weight[np.argsort(key)]
        self.cells, sizes = np.unique(key.real.astype(int), return_counts=True)
        spans = 2 ** np.arange(int(sizes.max()).bit_length())
        for span in spans:  # Adds up the weight from each bid to the top of its cell.
            buyers[:-span] += buyers[span:] * (key.real[span:] == key.real[:-span])
        self.key, firsts = np.unique(np.append(key, np.inf), return_index=True)
        self.buyers, self.level = np.append(buyers, 0)[firsts], self.key.imag[:-1]
        self.column, self.row = np.divmod(self.key.real[:-1].astype(int), self.rows)
        runs = [self.price(self.key.imag) * self.buyers]  # [k][i]: the best of 2^k bids from i on
        for span in spans[:-1]:
            runs.append(np.maximum(runs[-1], np.roll(runs[-1], -span)))
        self.runs, self.error = np.stack(runs), ROUNDING + 2.0**-50 * len(self.cells)
        self.unrestricted = self.most(self.cells, *ANY_LEVEL).sum() * (1 + self.error)

    def price(self, level: Array) -> Any:
        return np.exp(np.minimum(self.logs[0] + level * self.logs[1], 300))  # No bid is so high.

    def find(self, cell: Array, level: Any) -> Any:
        """The first bid of the cell at this level or above, or else the first of a later cell."""
        return self.key.searchsorted(cell + 1j * np.minimum(np.maximum(level, -1e18), 1e18))

    def most(self, cell: Array, low: Any, high: Any) -> Any:
        """The most that cells earn between two levels. That is at a bid, or at the upper end."""
        first, end = self.find(cell, low), self.find(cell, high)
        k = np.frexp(np.maximum(end - first, 1))[1] - 1
        at_a_bid = np.maximum(self.runs[k, first], self.runs[k, end - (1 << k)]) * (first < end)
        at_the_end = self.price(high) * self.buyers[end] * (self.key.real[end] == cell)
        return np.maximum(at_a_bid, at_the_end)


def halves(boxes: Array, a: Array, b: Array, cut: Array) -> Array:
    """In a box, row i is at most box[i, k] levels above row k. Each box becomes two that cover it:
    one where row a is at most `cut` above row b, and one where it is higher."""
    each = np.arange(len(boxes))
    require((-boxes[each, b, a] <= cut) & (cut < boxes[each, a, b]), "a cut misses its box")
    parts = [
        np.minimum(boxes, boxes[each, :, i, None] + most[:, None, None] + boxes[each, None, k])
        for i, k, most in ((a, b, cut), (b, a, -cut - 1))
    ]
    return np.stack(parts, axis=1).reshape(-1, *boxes.shape[1:])


def beside(table: Table, own: int, rows: Array, boxes: Array) -> Iterator[tuple[Array, ...]]:
    """Row by row: its cell beside each bid of row `own`, and that cell's levels if the bid is
    tight. Boxes with the same levels share a line, and `back` says which."""
    level, top = table.level[table.row == own], table.column[table.row == own] * table.rows
    for row in rows:
        ends = np.stack([boxes[:, own, row], boxes[:, row, own]], axis=1).view(complex).ravel()
        ends, back = np.unique(ends, return_inverse=True)
        yield top + row, level - ends.real[:, None], level + ends.imag[:, None], back


def if_tight(table: Table, rows: Array, boxes: Array) -> Array:
    """For each box and each bid of these rows: the most they earn in its column if it is tight."""
    earned = np.zeros((len(boxes), len(table.level)))
    for own in rows:
        cells = beside(table, own, rows, boxes)
        earned[:, table.row == own] = sum(table.most(*span)[back] for *span, back in cells)
    return earned


def joined(table: Table, rows: Array, boxes: Array) -> Any:
    """For each box, how many pairs of rows can be joined by a path of tight cells."""
    linked = np.zeros((len(boxes), len(rows), len(rows)), bool)
    for i, own in enumerate(rows):
        for k, (cell, low, high, back) in enumerate(beside(table, own, rows, boxes)):
            linked[:, i, k] = (table.find(cell, low) < table.find(cell, high + 1)).any(axis=1)[back]
    return np.linalg.matrix_power(linked, len(rows)).sum(axis=(1, 2))


def tree_bound(table: Table, part: Any, deadline: float) -> float:
    """Each lemma bounds what some rows earn. A leaf may leave rows to an earlier lemma."""
    require(table.rows <= MAX_ROWS, f"a tree has over {MAX_ROWS} rows", Damaged)
    proved, root = [(np.zeros(0, int), 0.0)], np.where(np.eye(table.rows), 0, np.inf)[None]
    columns = table.column.searchsorted(np.arange(table.columns))
    batch = 1 + min(2**17 // table.rows**2, 2**21 // len(table.level))
    for lemma in field(part, "lemmas"):
        name, rows = f"lemma {len(proved)}", np.unique(numbers(lemma, "rows", 0, table.rows - 1))
        bound, nodes = number(lemma, "bound", 0, 1e300), numbers(lemma, "nodes", -2, MAX_VALUES)
        splits, count = np.cumsum(nodes == SPLIT) - 1, int(np.sum(nodes == SPLIT))
        require(len(nodes) == 2 * count + 1, f"{name}: a split lacks a branch, or a node a parent")
        require(nodes < len(proved), f"{name} cites a lemma that is not yet proved")
        a, b = (numbers(lemma, key, 0, table.rows - 1, count) for key in "ab")
        cuts = numbers(lemma, "cuts", -MAX_LEVEL, MAX_LEVEL, count)
        waiting, pairs = [(0, np.zeros(1, int), root)], joined(table, rows, root)
        while waiting:
            depth, at, boxes = waiting.pop()
            require(depth <= MAX_DEPTH, f"{name} is over {MAX_DEPTH} splits deep", Damaged)
            for kind in np.unique(nodes[at]):
                require(time.monotonic() < deadline, TOO_SLOW, Damaged)
                these, theirs = at[nodes[at] == kind], boxes[nodes[at] == kind]
                if kind == SPLIT:  # The children of split s are the nodes 2s + 1 and 2s + 2.
                    s = splits[these]
                    new = (2 * s[:, None] + [1, 2]).ravel(), halves(theirs, a[s], b[s], cuts[s])
                    for k in range(0, 2 * len(s), batch):
                        waiting.append((depth + 1, new[0][k : k + batch], new[1][k : k + batch]))
                elif kind == UNLINKED:
                    holds = joined(table, rows, theirs) < pairs
                    require(holds, f"{name}: node {these[holds.argmin()]} may hold a vertex")
                else:
                    earned = if_tight(table, np.setdiff1d(rows, proved[kind][0]), theirs)
                    most = np.maximum.reduceat(earned, columns, 1).sum(axis=1) + proved[kind][1]
                    problem = f"node {these[most.argmax()]} allows {most.max()}, not {bound}"
                    require(most * (1 + table.error) <= bound, f"{name}: {problem}")
        proved.append((rows, bound))
    require(len(proved[-1][0]) == table.rows, "the last lemma leaves out a row")
    return proved[-1][1]


def dual_bound(table: Table, branch: Any, ranges: dict[int, Any], deadline: float) -> float:
    """For the pricings with some labels in these ranges. Labels are the rows, then the columns."""
    labels, far = table.rows + table.columns, MAX_CUT
    if "label" in branch:
        label, cut = number(branch, "label", 0, labels - 1), number(branch, "cut", -far, far)
        first, last = ranges.get(label, ANY_LEVEL)
        require(first <= cut < last, f"a cut misses the range of label {label}")
        require("below" in branch and "above" in branch, f"a split of label {label} lacks a branch")
        return max(
            dual_bound(table, field(branch, side, dict), ranges | {label: ends}, deadline)
            for side, ends in (("below", (first, cut)), ("above", (cut + 1, last)))
        )
    counts = numbers(branch, "intervals", 1, MAX_INTERVALS, labels)
    cuts = np.split(numbers(branch, "cuts", -far, far, sum(counts - 1)), np.cumsum(counts - 1)[:-1])
    # Each cut ends one interval and begins the next, so the intervals cover the label's range.
    lows = [np.append(ranges.get(k, ANY_LEVEL)[0], own + 1) for k, own in enumerate(cuts)]
    highs = [np.append(own, ranges.get(k, ANY_LEVEL)[1]) for k, own in enumerate(cuts)]
    require(np.concatenate(lows) <= np.concatenate(highs), "an interval is empty")
    rows, columns = table.cells % table.rows, table.cells // table.rows + table.rows
    ends, sums, size = counts[columns].cumsum(), [*map(np.zeros, counts)], table.unrestricted
    messages = np.split(numbers(branch, "messages", -1e200, 1e200, ends[-1]), ends[:-1])
    for cell, i, j, paid in zip(table.cells, rows, columns, messages, strict=True):
        require(time.monotonic() < deadline, TOO_SLOW, Damaged)
        earned = table.most(cell, lows[i][:, None] + lows[j], highs[i][:, None] + highs[j])
        sums[i] += (earned - paid).max(axis=1)
        sums[j] += paid
        size += 2 * abs(paid).max()
    return float(math.fsum(map(np.max, sums)) + table.error * size)


def part_bound(table: Table, part: Any, deadline: float) -> float:
    if "lemmas" in part:
        return tree_bound(table, part, deadline)
    if "branches" in part:
        anchor = number(part, "anchor", 0, table.rows + table.columns - 1)
        ranges = {anchor: [number(part, "level", -MAX_CUT, MAX_CUT)] * 2}
        return dual_bound(table, field(part, "branches", dict), ranges, deadline)
    return float(table.unrestricted)


def check(document: Any, seconds: float = MAX_SECONDS) -> str:
    """What the document proves, in words. Or else it raises `Invalid` or `Damaged`."""
    deadline, kind = time.monotonic() + seconds, field(document, "format", str)
    is_known = kind == FORMAT and field(document, "version", float) == VERSION
    require(is_known, f"this checker reads only {FORMAT}, version {VERSION}", Damaged)
    revenue, bound = (number(document, key, 0, 1e300) for key in ("revenue", "upper_bound"))
    features, bids = field(document, "features"), numbers(document, "bids", 0, 1e50)
    weights = numbers(document, "weights", 0, 1e50, len(bids))
    earns = (bids > 0) & (weights > 0)
    require(~earns | (bids >= 1e-50) & (weights >= 1e-100), "a bid or weight is too small", Damaged)
    require(1 <= len(features) <= 32, "there must be 1 to 32 features", Damaged)
    names = [field(feature, "name", str) for feature in features]
    for texts in [names, *(field(feature, "labels") for feature in features)]:
        is_text = set(map(type, texts)) <= {str}
        require(is_text and len(set(texts)) == len(texts), "names must be distinct text", Damaged)
    codes = np.stack([numbers(f, "codes", 0, len(f["labels"]) - 1, len(bids)) for f in features])
    # The pricing earns the revenue. A product that leaves the normal floats earns nothing.
    vectors = [numbers(f, "multipliers", 0, LARGEST, len(f["labels"])) for f in features]
    base, reserves = number(document, "base", 0, LARGEST), np.ones(len(bids))
    with np.errstate(all="ignore"):
        for factor in [*map(np.take, vectors, codes), base]:
            reserves = np.where(reserves * factor >= SMALLEST, reserves * factor, 0)
        earned = math.fsum((reserves * weights)[reserves <= bids])
    require(abs(earned - revenue) <= 1e-12 * earned, f"the pricing earns {earned}, not {revenue}")
    # Every bid's level is high enough.
    scale = number(document, "unit", 1e-50, 1e50), number(document, "ratio", 1 + 1e-12, 1e50)
    levels, logs = numbers(document, "levels", -MAX_LEVEL, MAX_LEVEL, len(bids)), np.log(scale)
    require(logs[0] + levels * logs[1] < 250, "a level is far above any bid")
    headroom = logs[0] + levels[earns] * logs[1] - np.log(bids[earns])
    if (grid := document.get("grid")) is None:
        require(headroom >= -5e-13, "a bid is above its level")
    else:
        require(scale == (1, number(document, "grid", 1, 1e50)), "the levels are not the grid's")
        require(headroom + logs[1] >= 4e-13, "a bid reaches the level above its own")
        require((factors := np.concatenate([*vectors, [base]])) > 0, "a multiplier is zero")
        steps = np.log(factors) / logs[1]
        require(abs(steps - steps.round()) * logs[1] < 1e-11, "the pricing is not on the grid")
    # Every bid is in one part, and the parts' bounds add up.
    parts, owners = field(document, "parts"), numbers(document, "owners", 0, MAX_VALUES, len(bids))
    require(np.array_equal(np.unique(owners[earns]), range(len(parts))), "bids and parts disagree")
    bounds = []
    for place, part in enumerate(parts):
        require(time.monotonic() < deadline, TOO_SLOW, Damaged)
        own, is_row = earns & (owners == place), numbers(part, "row_features", 0, 1, len(features))
        table = Table(codes[:, own], is_row, levels[own], weights[own], logs)
        try:
            bounds.append(part_bound(table, part, deadline))
        except Invalid as error:
            raise Invalid(f"part {place}: {error}") from None
    most = max(revenue, math.fsum(bounds) * (1 + ROUNDING))
    require(most <= bound, f"the parts allow {most}, not {bound}")
    where = "with positive multipliers" if grid is None else f"on the grid of powers of {grid}"
    return f"this pricing earns {revenue}, and none {where} earns more than {bound}"


if __name__ == "__main__":
    try:
        require(len(sys.argv) in (2, 3), "usage: python checker.py CERTIFICATE [SECONDS]", Damaged)
        print("valid:", check(read(sys.argv[1]), *map(float, sys.argv[2:])))
    except (ValueError, RecursionError, MemoryError) as error:
        print("not valid:" if type(error) is Invalid else "error:", error, file=sys.stderr)
        sys.exit(1 if type(error) is Invalid else 2)
