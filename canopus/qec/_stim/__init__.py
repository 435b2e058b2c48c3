"""The Stim front end: reading a circuit into stages, and writing the planned ones."""
