"""`python -m jobs.cli` is the same as `skyledger`."""

from jobs.cli import main

raise SystemExit(main())
