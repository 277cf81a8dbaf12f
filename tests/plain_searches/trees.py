"""Spanning trees: place each row where a link from a placed row puts it, since some optimum does.

That tries no other level, so a fine scale costs no more than a coarse one. The rows come in any
order, so the bound on those not yet placed needs the optimum of every subset of the rows.
"""

from functools import cache

from plain_searches.table import PlainTable


def optimum(table: PlainTable) -> float:
    links = table.links()

    @cache
    def optimum_of(rows: frozenset[int]) -> float:
        if not rows:
            return 0.0
        best, waiting, seen = 0.0, [{min(rows): 0}], set()
        while waiting:
            placed = waiting.pop()
            unplaced = rows.difference(placed)
            bound = table.revenue(placed) + optimum_of(unplaced)
            moves = {(a, placed[b] + d) for a, b, d in links if a in unplaced and b in placed}
            if not moves:  # The other rows share no column with these, so the bound is reached.
                best = max(best, bound)
            elif bound > best:
                for row, level in moves:
                    grown = placed | {row: level}
                    if (key := frozenset(grown.items())) not in seen:
                        seen.add(key)
                        waiting.append(grown)
        return best

    return optimum_of(frozenset(range(table.rows)))
