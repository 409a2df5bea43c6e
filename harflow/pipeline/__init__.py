"""A recipe at work: what the stages do to one recording or one fold, free of files and caches."""
