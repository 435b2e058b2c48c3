"""Checking a routed Stim circuit by its stabilizer flows."""
