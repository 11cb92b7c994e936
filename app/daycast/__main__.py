"""`python -m daycast`, the same as the `daycast` command."""

from daycast.cli import main

if __name__ == "__main__":
    main()
