"""Writing a Stim circuit in a backend's own gates."""
