"""What is proven of a bank: its certificates, exactly, and what its alarms promise."""
