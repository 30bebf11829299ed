"""What training learns from: healthy samples, their folds, and synthetic faults."""
