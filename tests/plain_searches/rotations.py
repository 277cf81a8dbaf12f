"""Rotation search: stand the rows in a circle, and place them starting from each in turn.

A row's *loss* is what its cells earn less than their peaks. Give each row an equal share of the
total loss. Going round, note how far the rows so far are over their share, and start just after the
highest point: from there, no first k rows are over theirs. So for some start, what k placed rows
lose at the least, times rows / k, is at most the total loss.
"""

from plain_searches.table import PlainTable


def optimum(table: PlainTable) -> float:
    rows, reach, best = table.rows, table.reach(), 0.0
    peaks = [table.revenue({row: 0}) for row in range(rows)]

    def extend(start: int, placed: dict[int, int]) -> None:
        nonlocal best
        loss = sum(peaks[row] for row in placed) - table.revenue(placed)
        if len(placed) == rows:
            best = max(best, table.revenue(placed))
        elif sum(peaks) - loss * rows / len(placed) > best:
            for level in sorted(range(-reach, reach + 1), key=abs):
                extend(start, placed | {(start + len(placed)) % rows: level})

    for start in range(rows):
        extend(start, {start: 0})  # Only differences between rows matter.
    return best
