"""Lower bounds and proofs, on HiGHS."""
