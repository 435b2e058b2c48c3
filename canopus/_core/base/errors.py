"""The errors that Canopus raises."""


class CanopusError(Exception):
    """The base of every error that Canopus raises. Its message names the cause and the place.

    Example:
        >>> import canopus
        >>> try:
        ...     canopus.Device.load("grid")
        ... except canopus.CanopusError as error:
        ...     print(error)
        the device 'grid' needs a size here, as in grid:4x5
    """


class VerificationError(CanopusError):
    """A routed circuit is not valid on its device, or does not do what its input does.

    `verify` raises it. Unless the result was changed after routing, it means a fault in Canopus.

    Example:
        >>> issubclass(VerificationError, CanopusError)
        True
    """


class NoRoomError(CanopusError):
    """The circuit does not fit on the working qubits and edges of the device."""
