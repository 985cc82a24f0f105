"""`python -m scptdesk` is the `scpt` command. Launchers that release 1.0.0 installed run it by this name."""

import sys

from scptdesk.cli import main

sys.exit(main())
