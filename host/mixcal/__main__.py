"""`python -m mixcal`."""

from mixcal.cli import main

raise SystemExit(main())
