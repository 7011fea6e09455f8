"""This package holds the LP with all families of cuts, which bounds, proofs and prizes share."""
