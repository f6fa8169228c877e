"""What was found, as arrays, and its Neo objects and tables."""
