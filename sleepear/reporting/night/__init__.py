"""The reports of a night and of a participant."""
