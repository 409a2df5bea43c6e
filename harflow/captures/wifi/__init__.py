"""Wi-Fi channel state information: a module for each tool that logs it."""
