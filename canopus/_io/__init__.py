"""Files in and out: circuits, the journal of long jobs, and pictures."""
