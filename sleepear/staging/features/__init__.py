"""What the classifiers see of each epoch."""
