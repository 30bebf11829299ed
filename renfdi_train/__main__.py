"""`python -m renfdi_train` is the `renfdi` command."""

from renfdi_train.cli import main

if __name__ == "__main__":
    main()
