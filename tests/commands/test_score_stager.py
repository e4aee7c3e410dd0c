from tests.studies import call, write_night


def test_the_terminal_and_the_report_name_an_optional_stager(tmp_path, capsys):
    write_night(tmp_path, 1, stages=["N2"] * 4)
    for options, is_named in (([], False), (["--stager", "gssc"], True)):
        out = tmp_path / str(is_named)
        done = call(
            capsys, "score", tmp_path / "p1-1.edf", "--channel", "C3-M2", "--out", out, *options
        )
        assert done.status == 0
        assert ("--stager gssc" in done.out) == is_named
        assert ("--stager gssc" in (out / "p1-1/report.html").read_text()) == is_named
