"""Constrained search: for groups, optional stops, order and time, which no matrix holds well."""
