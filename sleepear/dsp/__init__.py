"""Signal processing that knows nothing of sleep stages or of files."""
