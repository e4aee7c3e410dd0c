"""Our default network and its estimate of the noise."""
