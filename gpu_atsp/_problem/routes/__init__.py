"""An order of visits, and its schedule."""
