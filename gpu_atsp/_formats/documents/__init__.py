"""JSON, and the replies of routing services."""
