"""This package bounds problems with rules by linear programmes, and dives into those for tours."""
