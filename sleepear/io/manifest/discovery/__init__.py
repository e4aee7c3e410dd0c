"""Find the nights in a folder, and draft a manifest of them."""
