"""Who is held out, and how the predictions for them are scored."""
