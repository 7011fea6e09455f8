"""Types, limits and text that every stage shares."""
