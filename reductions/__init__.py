"""MaxCut reduces to multiplicative pricing: gadgets, encoding, decoding and a verifier."""

from reductions.files import load_graph
from reductions.graphs import Cut
from reductions.maxcut import max_cut
from reductions.reduction import Reduction, reduce_maxcut
from reductions.verification import Verification, verify

__all__ = ["Cut", "Reduction", "Verification", "load_graph", "max_cut", "reduce_maxcut", "verify"]
