import pytest

from sleepear.errors import SleepearError
from sleepear.io.manifest.arms import leading_arm
from sleepear.io.manifest.reading import read_manifest


def read(tmp_path, *arms):
    lines = ["version: 1", "recordings: [{participant: p, ear: {file: a.edf}}]", "settings:"]
    lines += ["  arms:", *(f"    - {arm}" for arm in arms)]
    (tmp_path / "study.yaml").write_text("\n".join(lines), "utf-8")
    return read_manifest(tmp_path / "study.yaml").settings


def test_own_arms_follow_the_built_in_ones_and_find_their_files(tmp_path):
    settings = read(
        tmp_path,
        "{name: left, of: ear, channel: LB-LT, denoiser: ./mine}",
        "ear_ipsd",
        "{name: U-Sleep, hypnogram: 'u/{participant}_{night}.npy', coding: aasm}",
        "{name: second, hypnogram: 'second/{participant}.txt', human: true}",
        "{name: frontal, of: scalp, channel: [F3-M2, F4-M1]}",
        "scalp",
    )
    assert settings.arms == ("scalp", "ear_ipsd", "left", "U-Sleep", "second", "frontal")
    kinds = [arm.kind for arm in settings.defined_arms]
    assert kinds == ["scalp", "ear", "ear", "program", "scorer", "scalp"]
    assert settings.arm("U-Sleep").file_of("{night}", "2") == tmp_path / "u/{night}_2.npy"
    denoisers = [settings.denoiser_of(settings.arm(n)) for n in ("left", "frontal", "ear_ipsd")]
    assert denoisers == [str(tmp_path / "mine"), "none", "ipsd"]


@pytest.mark.parametrize(
    "name",
    [
        *("../up", "a/b", "a b", "''", "NUL", "=1+1", "_x", "x" * 41, "a.", "<b>"),
        *("reviewed", "Figures", "tables", "review.csv", "human", "automatic"),
        *("scalp", "EAR_IPSD", "left_personalised"),
    ],
)
def test_a_name_that_is_taken_or_no_folder_is_refused(tmp_path, name):
    with pytest.raises(SleepearError, match=r"line 6: .*(cannot name|uses the name)"):
        read(tmp_path, "scalp", f"{{name: {name}}}")


@pytest.mark.parametrize(
    ("arms", "message"),
    [
        (["{name: left}", "{name: Left}"], "differ only in case"),
        (["{name: a, chanel: L1}"], 'Did you mean "channel"'),
        (["{name: a, channel: mean(A,B)}"], "Put quotes around"),
        (["{channel: L1}"], '"name" is missing'),
        (["{name: a, human: true}"], '"human" is for an arm with "hypnogram"'),
        (["{name: a, hypnogram: a.txt, channel: L1}"], '"channel" is for an arm without'),
        (["{name: a, hypnogram: '{subject}.txt'}"], "does not name a file for each night"),
        (["{name: a, hypnogram: {file: a.txt}}"], "must be the path of one file"),
        (["ear_ipds"], 'Did you mean "ear_ipsd"'),
    ],
)
def test_a_slip_is_explained(tmp_path, arms, message):
    with pytest.raises(SleepearError, match=message):
        read(tmp_path, *arms)


def test_the_arm_to_use_is_of_the_ear_and_no_baseline():
    kinds = {"second": "scorer", "usleep": "program", "frontal": "scalp", "scalp": "scalp"}
    kinds |= {"ear_raw": "ear", "left": "ear", "ear_ipsd": "ear"}
    while kinds:
        assert leading_arm(kinds) == kinds.popitem()[0]
