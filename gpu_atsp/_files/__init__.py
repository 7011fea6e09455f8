"""Reads and writes files, and asks maps for travel times."""
