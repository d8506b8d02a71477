"""`python -m phors_smt`."""

import sys

from phors_smt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
