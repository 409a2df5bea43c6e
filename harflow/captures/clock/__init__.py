"""From the timestamps of a file to the times at which its samples were taken."""
