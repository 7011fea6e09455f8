"""One solve from end to end: its plan, its stages in order, and its checked result."""
