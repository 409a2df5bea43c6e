"""The files of research wearables: a module for each format."""
