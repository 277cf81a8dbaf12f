"""What every method shares: the problem, the state, the contract and the tolerances."""
