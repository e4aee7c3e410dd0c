"""The parts of the reports that show spectra, spindles, slow waves and cycles."""
