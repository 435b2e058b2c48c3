"""The Stim front end: circuits in rounds in, routed circuits out."""
