"""The relative tolerances. With the allowances for rounding, they stay under the promised 1e-9."""

# A table's search prunes nodes this close to the incumbent, or rounding would keep ties open.
PRUNING = 1e-12
# A table with a gap this small needs no more work. The other problems' searches prune at it.
CLOSED = 2e-10
# Those searches add their own allowance for rounding to that, so they are closed at a wider gap.
CLOSED_WITH_ROUNDING = 5e-10

# Each row of a Russian doll search may hide one `PRUNING`, so their number is limited.
MAX_SEARCHED_ROWS = 500

FLOAT_RANGE = 690  # in natural logarithms, either way from 1
