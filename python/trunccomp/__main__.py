"""``python -m trunccomp``, the same as the command ``trunccomp``."""

import sys

from trunccomp._cli import main

if __name__ == "__main__":
    sys.exit(main())
