"""From a bank file to checked C, ONNX and FMU. Needs no PyTorch."""
