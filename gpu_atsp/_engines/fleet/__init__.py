"""This package is the engine for several routes, reloads, breaks and due dates."""
