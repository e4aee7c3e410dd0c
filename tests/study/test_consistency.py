from sleepear.io.manifest.schema import NightEntry
from sleepear.study.consistency import suspect_groups


def warnings(*groups):
    fields = {"night": "1", "ear": {"file": "a.edf"}}
    nights = [NightEntry(participant=f"p{at}", group=g, **fields) for at, g in enumerate(groups)]
    return list(suspect_groups(nights))


def test_a_group_that_is_misspelt_or_missing_is_named():
    assert warnings("a", "b") == warnings(None, None) == []
    misspelt, missing = warnings("Old", "old", None)
    assert misspelt.startswith('"Old" and "old" count as two groups')
    assert missing.startswith("The figures by group leave out p2, night 1")
