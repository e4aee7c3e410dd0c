"""What lets a study run unattended: the cache, the workers and the output folder."""
