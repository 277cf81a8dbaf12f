"""Dual decomposition (MPLP) over cells, on intervals of levels. Start at `relaxation.py`."""
