"""Memory experiments: recognising one in a Stim circuit, and writing it in adapted rounds."""
