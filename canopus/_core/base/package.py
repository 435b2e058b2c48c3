"""Where the package's own files are."""

from pathlib import Path

import canopus

PACKAGE = Path(canopus.__file__).parent
