"""Lets `python -m railopt` stand in for the `railopt` command."""

from railopt.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
