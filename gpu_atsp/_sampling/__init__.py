"""The paper: its sampler, its guarantee, and the runs that earn it."""
