"""`python -m ridgepole` is the `ridgepole` command."""

from ridgepole.cli import main

if __name__ == "__main__":
    main()
