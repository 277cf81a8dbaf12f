"""Reductions to multiplicative pricing: ours from MaxCut, a verifier for any, a gadget prover."""

from mrpop.runtime.hiding import require_unhidden

require_unhidden(__name__)

from mrpop.formats.graphs.files import load_graph
from mrpop.formats.graphs.simple import Cut
from reductions.counterexamples import Counterexample
from reductions.drawing import plot_bids, plot_reduction
from reductions.maxcut import max_cut
from reductions.proof import Proof, prove
from reductions.reduction import Reduction, reduce_maxcut
from reductions.survey import Survey, verify_reduction
from reductions.user_gadgets import reduce_with_gadget
from reductions.verification import Verification, verify

__all__ = [
    "Counterexample",
    "Cut",
    "Proof",
    "Reduction",
    "Survey",
    "Verification",
    "load_graph",
    "max_cut",
    "plot_bids",
    "plot_reduction",
    "prove",
    "reduce_maxcut",
    "reduce_with_gadget",
    "verify",
    "verify_reduction",
]
