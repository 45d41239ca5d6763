"""`python -m d2dsim`."""

from d2dsim.cli import main

if __name__ == "__main__":
    main()
