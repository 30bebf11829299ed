"""The decision layers of formats 1 and 2, frozen: their banks keep their outputs and hashes."""
