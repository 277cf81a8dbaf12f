"""Russian doll search: solve the last row, then the last two, and so on, each a *doll*.

Giving the rows not yet placed their own column multipliers can only raise the revenue. So the
placed rows' revenue plus a smaller doll's optimum bounds every way to go on.
"""

from plain_searches.table import PlainTable


def optimum(table: PlainTable) -> float:
    optima, reach = [0.0] * (table.rows + 1), table.reach()  # [row]: of the rows from there on

    def extend(first: int, placed: dict[int, int]) -> None:
        row, earned = first + len(placed), table.revenue(placed)
        if row == table.rows:
            optima[first] = max(optima[first], earned)
        elif earned + optima[row] > optima[first]:
            for level in sorted(range(-reach, reach + 1), key=abs):
                extend(first, placed | {row: level})

    for first in reversed(range(table.rows)):
        extend(first, {first: 0})  # Only differences between rows matter.
    return optima[0]
