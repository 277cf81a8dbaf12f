"""Coarse-to-fine search, on ever finer lattices. Start at `refining.py`."""
