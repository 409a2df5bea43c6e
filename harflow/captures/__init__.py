"""Files to streams: a module for each format, and the manifest that lists the files."""
