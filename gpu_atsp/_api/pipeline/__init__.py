"""One solve from end to end: its stages in order, and its checked result."""
