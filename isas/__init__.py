"""The built-in ISAs: a TOML file each, and the coverage polytopes of the discrete ones."""
