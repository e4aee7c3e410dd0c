"""Words that messages and reports share."""


def night_name(night: str, word: str = "night") -> str:
    """A night's name, such as ``night 2``. An id such as ``night2`` stands alone."""
    return night if night.casefold().startswith("night") else f"{word} {night}"
