"""From settings to finished rows: planning tasks, running them, and keeping their results."""
