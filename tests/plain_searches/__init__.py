"""The searches of tables, each in a page of plain Python, for the tests to compare with."""
