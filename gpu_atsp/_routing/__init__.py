"""The search for rules that no matrix holds well: groups, optional stops, order and time."""
