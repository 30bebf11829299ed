"""Which filters are tried, where they are fitted, and which of them wins."""
