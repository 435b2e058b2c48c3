"""`python -m canopus`."""

import sys

from canopus._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
