"""From healthy logs to a bank of fault filters."""
