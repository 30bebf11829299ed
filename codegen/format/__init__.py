"""What a format of the bank is made of. `versions.py` lists the formats."""
