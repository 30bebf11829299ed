"""From rows as they were recorded to samples on an even grid."""
