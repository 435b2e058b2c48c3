"""Rewrites ahead of the planner, which use the zeros at the start and the final measurements."""
