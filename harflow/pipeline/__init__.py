"""A recipe at work on one recording or one fold. The stages and prediction both call this."""
