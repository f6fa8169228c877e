"""Results into and out of NIX and NWB files."""
