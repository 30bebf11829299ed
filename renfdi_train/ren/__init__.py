"""The robust recurrent equilibrium network, in PyTorch."""
