"""`python -m scptcli` runs the `scpt` command."""

import sys

from scptcli.main import main

sys.exit(main())
