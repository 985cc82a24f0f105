import sys

from scptcli.main import main

sys.exit(main())
