"""Proved optima and bounds: a fast search, a dual bound, an integer program, and an oracle."""

from exact.milp.export import export_model
from exact.oracle import oracle_optimum
from exact.solver import solve

__all__ = ["export_model", "oracle_optimum", "solve"]
