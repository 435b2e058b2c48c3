"""What noise does to a Stim circuit: noisy circuits, distances and estimates of logical errors."""
