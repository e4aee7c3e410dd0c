"""What the command line and the Python names call."""
