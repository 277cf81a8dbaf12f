"""The presolved models, which leave out the levels that no optimum needs."""
