"""Stim circuits as the planner sees them: Clifford gates in canonical form, cut into stages."""
