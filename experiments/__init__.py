"""One experiment for each claim of the paper, a runner for their sweeps, and the report."""

from experiments.claim import Claim, Plot, every, in_order
from experiments.planning import plan
from experiments.study import redraw, reproduce

__all__ = ["Claim", "Plot", "every", "in_order", "plan", "redraw", "reproduce"]
