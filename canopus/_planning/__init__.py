"""Ways to lower and route a circuit compete here, and one wins."""
