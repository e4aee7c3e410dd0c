"""The denoising benchmark: clean signal, known noise, and every method on the same mixtures."""
