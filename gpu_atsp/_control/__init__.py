"""What every stage is steered by: the settings, the clock, the best so far, the stop rules."""
