"""Proving the rewrites that keep a state or outcomes, with none of the rewriter's code."""
