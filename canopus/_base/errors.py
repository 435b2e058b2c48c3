"""The errors that Canopus raises."""


class CanopusError(Exception):
    """The base of every error raised for bad input."""


class VerificationError(CanopusError):
    """A routed circuit is not valid on its device, or does not do what its input does."""


class NoRoomError(CanopusError):
    """The circuit does not fit on the working qubits and edges of the device."""
