"""Training a denoiser: its data, its schedule and its checkpoints."""
