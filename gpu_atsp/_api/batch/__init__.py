"""This package runs many solves at once: files with their ledger, and streams of matrices."""
