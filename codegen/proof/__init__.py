"""The exact check of a certificate."""
