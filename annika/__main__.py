"""`python -m annika`."""

from annika.cli import main

if __name__ == "__main__":
    main()
