"""Proving a gadget for all graphs, in exact fractions, and the reduction that it makes."""
