"""Put a night's devices, scoring and lights on one clock."""
