"""Bisecting the differences between rows, for many bids on a fine scale."""
