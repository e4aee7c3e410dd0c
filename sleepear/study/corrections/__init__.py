"""What a reviewer corrected, and how it reaches the results."""
