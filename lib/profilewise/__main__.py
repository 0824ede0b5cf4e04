"""python -m profilewise"""

import sys

from profilewise.cli import main

sys.exit(main())
