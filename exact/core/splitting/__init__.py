"""Parts that can be solved apart, for the solver and the prover alike."""
