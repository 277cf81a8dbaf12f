"""Bids as a Python program holds them: lists, dicts, arrays, frames and distributions."""
