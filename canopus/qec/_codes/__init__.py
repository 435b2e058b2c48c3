"""CSS codes as users give them, and their memory experiments."""
