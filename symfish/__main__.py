"""`python -m symfish`."""

from symfish.cli.app import main

if __name__ == "__main__":
    main()
