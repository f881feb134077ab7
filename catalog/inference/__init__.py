"""Assignment, probabilities and least squares: arrays in, arrays out."""
