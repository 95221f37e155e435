"""`python -m lowermost` is the command `lowermost`."""

from lowermost.cli import main

raise SystemExit(main())
