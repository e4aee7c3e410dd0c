"""The manifest, which lists a study's files and settings."""
