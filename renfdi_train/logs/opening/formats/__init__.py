"""A module for each format, whose context manager `tables(path, options)` opens a file."""
