"""`python -m lidaus_flight`, the same as `lidaus`."""

import sys

from lidaus_flight.cli import main

if __name__ == "__main__":
    sys.exit(main())
