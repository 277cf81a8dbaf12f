"""Upper bounds for tables of any size. Each is a step that the schedule can race."""
