"""What every part of the library shares: streams, steps, settings, errors and warnings."""
