"""Train the models that ship with sleepear. models/README.md gives the commands."""
