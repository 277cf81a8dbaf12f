"""Dual decomposition over pairs of rows, each solved exactly. Start at `lattice.py`."""
