"""Checks of a compilation chiplet by chiplet: the split, each routing, and the join."""
