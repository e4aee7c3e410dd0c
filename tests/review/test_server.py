import json
import threading
from http.client import HTTPConnection

import pytest

from sleepear.errors import SleepearError
from sleepear.review.server import ReviewServer
from tests.studies import call

EDIT = "/nights/0/edit?first=0&end=1&action=W&"


@pytest.fixture
def server(night):
    with ReviewServer([night]) as started:
        threading.Thread(target=started.serve_forever, args=[0.01]).start()
        yield started
        started.shutdown()


def ask(server, path, method="GET", token=None, **headers):
    own = server.address.partition("token=")[2]
    connection = HTTPConnection(*server.server_address)
    connection.request(method, f"{path}token={own if token is None else token}", headers=headers)
    with connection.getresponse() as answer:
        return answer.status, answer.read().decode(), answer.headers


def test_it_listens_on_this_computer_alone_and_keeps_its_port(server, night):
    assert server.socket.getsockname()[0] == "127.0.0.1"
    with pytest.raises(SleepearError, match="another --port"):
        ReviewServer([night], server.server_port)


def test_strangers_can_neither_read_nor_edit(server, night):
    for stranger in (
        {"token": ""},
        {"token": "%C3%A9"},
        {"Host": "site.invalid"},
        {"Host": "localhost.site.invalid"},
        {"Origin": "http://site.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        for request in (("/?", "GET"), ("/nights?", "GET"), (EDIT, "POST")):
            assert ask(server, *request, **stranger)[0] == 403, (stranger, request)
    assert not night.corrections.exists()
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert ask(server, EDIT, "POST", **tunnel)[0] == 200
    assert night.corrections.exists()


def test_wrong_requests_are_refused_and_no_path_is_served(server, night):
    for path, method, status in (
        ("/../data_manifest.yaml?", "GET", 404),
        ("/metrics.json?", "GET", 404),
        ("/nights/-1/overview?", "GET", 404),
        (EDIT, "GET", 405),
        (EDIT.replace("=W", "=N7"), "POST", 400),
        (EDIT.replace("end=1", "end=999"), "POST", 400),
        ("/nights/0/undo?edit=0&", "POST", 400),
        ("/nights/0/traces?first=0&end=80&derivation=0&filter=0&", "GET", 400),
    ):
        assert ask(server, path, method)[0] == status, path
    assert not night.corrections.exists()
    headers = ask(server, "/?")[2]
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert headers["Cache-Control"] == "no-store"


def test_the_events_that_were_found_come_with_their_traces(server, night):
    (night.out / night.record.folder / "spindles.csv").write_text("onset,duration\n31,1\n99,1\n")
    body = json.loads(ask(server, "/nights/0/traces?first=1&end=2&derivation=0&filter=0&")[1])
    assert [each for each in body["events"] if each[0] == "Spindle"] == [["Spindle", 31, 1]]
    assert [each["role"] for each in body["traces"]] == ["ear", "ear", "scalp"]


def test_a_recording_that_changed_after_staging_is_not_shown(server, night):
    with night.files["ear"].open("ab") as file:
        file.write(b"0")
    status, text, _ = ask(server, "/nights/0/overview?")
    assert (status, "has changed since" in text) == (409, True)


def test_the_command_says_what_to_run_first(manifest, tmp_path, capsys):
    for source, remedy in ((manifest, "run"), (manifest.parent / "p1-1.edf", "score")):
        done = call(capsys, "review", source, "--out", tmp_path / "empty")
        assert (done.status, f"`sleepear {remedy}`" in done.err) == (2, True)
