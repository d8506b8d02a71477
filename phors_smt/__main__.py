"""`python -m phors_smt`."""

import os
import sys

if __name__ == "__main__":
    # Python puts the working directory first, where a model such as `numbers.py` would be imported.
    try:
        if not sys.flags.safe_path and sys.path[0] == os.getcwd():
            del sys.path[0]
    except OSError:
        pass  # The directory is gone, so Python has left it out.

    from phors_smt.cli.main import main

    sys.exit(main())
