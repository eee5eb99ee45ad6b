"""Let `python -m fairlib` stand for the `fairlib` command."""

from fairlib.cli import main

raise SystemExit(main())
