"""Checking a routed circuit against its input, without the code that routed it."""
