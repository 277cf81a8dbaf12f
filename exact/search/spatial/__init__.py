"""Spatial branch and bound, for sums and for products off a grid. Start at `branching.py`."""
