"""The local page on which a researcher looks at a night and corrects it."""
