"""Proofs of upper bounds as files, and a checker that trusts nothing else in the project."""
