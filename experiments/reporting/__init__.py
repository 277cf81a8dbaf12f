"""From rows to verdicts, figures, tables and the report."""
