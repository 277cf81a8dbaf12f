"""How the code runs: budgets, threads, compiled kernels and their cache, and users' own files."""
