"""Private: the subcommands of `profilewise`, one a file."""

from pathlib import Path

PACKAGE = Path(__file__).parent.parent
# Where the Snakefile, workflow/ and config/ are: inside an installed package, or at the top of a checkout.
SHIPPED = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent.parent
