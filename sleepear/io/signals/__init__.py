"""Read recordings as microvolts on their true timeline, and write them."""
