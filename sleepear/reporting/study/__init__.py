"""The report of a whole study."""
