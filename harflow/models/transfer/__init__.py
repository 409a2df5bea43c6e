"""Transfer learning: a network that was trained on photographs, applied to spectrograms."""
