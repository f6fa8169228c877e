"""Finding motifs and their activations. Arrays in, arrays out."""
