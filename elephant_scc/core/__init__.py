"""The binned recording, and the small helpers that every layer may use."""
