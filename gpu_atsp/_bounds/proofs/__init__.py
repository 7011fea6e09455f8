"""Proofs of optimality: branch and cut, and a dynamic programme for tiny matrices."""
