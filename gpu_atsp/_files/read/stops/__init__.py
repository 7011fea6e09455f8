"""Lists of stops: places with coordinates, and sheets that go with a matrix."""
