"""Devices: their graphs, error rates and the gates on each edge."""
