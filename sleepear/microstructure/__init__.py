"""What sleep looks like in the signal: spectra by stage, spindles, slow waves and cycles."""
