import sys

from scptlearn.training.cli import main

sys.exit(main())
