"""This package holds what the command needs as a process: its streams, signals and exit status."""
