"""Circuit files: OpenQASM 2 and 3, and QPY."""
