"""Writing a manifest for a folder of captures, from the paths of its files."""
