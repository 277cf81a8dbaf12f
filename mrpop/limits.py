"""Sizes beyond which input is refused, or a solver declines, before anything is allocated."""

MAX_FEATURES = 32
MIN_BID = 1e-50  # of the positive bids
MAX_BID = 1e50
MAX_WEIGHT = 1e50
MAX_GENERATED_BIDS = 200_000_000

MIN_GRID_STEP = 1e-9  # Q - 1
MAX_GRID_LEVELS = 100_000  # between the smallest and the largest bid
MAX_MILP_VARIABLES = 200_000
MAX_ORACLE_PRICINGS = 2_000_000

MAX_VERTICES = 2_000_000
MAX_EDGES = 10_000_000
MAX_TOTAL_EDGE_WEIGHT = 10**8
MAX_DRAWN_VERTICES = 12
