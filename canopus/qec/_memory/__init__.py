"""Memory experiments: reading one, choosing how to run it on a device, and writing it."""
