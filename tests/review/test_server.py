import json
import os
import signal
import socket
import time
from pathlib import Path

import psutil
import pytest

from ecg_lightning.cli import predict
from ecg_lightning.cli.review import main
from ecg_lightning.core.errors import EcgError
from ecg_lightning.databases import Folder
from ecg_lightning.records import ReadOptions
from ecg_lightning.records.wfdb_writer import write_signals
from ecg_lightning.review import ReviewFolder
from ecg_lightning.review.web.workspace import Workspace
from tests.review.made_review import LENGTH, RATE_HZ, signal_mv, write_model_output, write_recording
from tests.review.running import PATIENCE_S, running

DECISIONS = "api/recordings/0/decisions"
DELETE = {"revision": 0, "action": {"type": "delete", "target": {"type": "beat", "sample": 100}}}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The folder of a server whose first recording no test may change."""
    root = tmp_path_factory.mktemp("served")
    for name in "abcde":
        write_model_output(write_recording(root / "in", name), root / "out")
    (root / "in/z.edf").write_text("no recording")
    return root


@pytest.fixture(scope="module")
def server(served):
    with running(served) as server:
        yield server


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def labels_for_training():
    database = Folder("out")
    database.prepare()
    return "".join(database.read("a").beats.label[:3])


def test_it_listens_on_the_loopback_address_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [tuple(one.laddr) for one in sockets if one.status == psutil.CONN_LISTEN] == [("127.0.0.1", server.port)]


def test_the_page_may_load_nothing_from_elsewhere(server):
    status, headers, body = server.ask("")
    assert (status, headers["Cache-Control"]) == (200, "no-store")
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert b"start.js" in body


def test_a_bad_input_is_named_and_the_others_are_offered(server):
    listed = json.loads(server.ask("api/recordings")[2])
    assert [recording["name"] for recording in listed["recordings"]] == list("abcde")
    assert "z.edf" in listed["refused"][0]


@pytest.mark.parametrize("path", ["/", "/start.js", "/api/recordings", f"/{'0' * 32}/", "/%C3%A9/", f"/{DECISIONS}"])
def test_nothing_is_answered_without_the_token(server, path):
    for body in (None, DELETE):
        status, _, answer = server.ask(path, body)
        assert status == 403
        assert server.root.strip("/").encode() not in answer
    assert server.get("status")["revision"] == 0


@pytest.mark.parametrize(
    "path", ["../a.json", "..%2f..%2fapp.py", "%2e%2e/out/a.labels.csv", "a.labels.csv", "api/recordings/0/report"]
)
def test_no_file_is_served_but_the_pages_own(server, path):
    assert server.ask(path)[0] == 404


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (DELETE, {"Host": "other.invalid"}, 403),
        (DELETE, {"Host": "127.0.0.1:1"}, 403),
        (DELETE, {"Origin": "http://other.invalid"}, 403),
        (DELETE, {"Origin": "http://127.0.0.1:1"}, 403),
        (DELETE, {"Origin": "null"}, 403),
        (DELETE, {"Content-Type": "text/plain"}, 415),
        (json.dumps(DELETE).encode() + b" " * 5000, {}, 413),
        (b"{}", {"Content-Length": str(10**12)}, 413),
        ([json.dumps(DELETE).encode()], {}, 411),
        (b"", {}, 400),
        (b'{"revision": 0, "action": {"type": "\xff"}}', {}, 400),
        (b'{"action": {"x": ' + b"[" * 4000, {}, 400),
        (DELETE | {"revision": "0"}, {}, 400),
        (DELETE | {"also": 1}, {}, 400),
        ({"action": DELETE["action"]}, {}, 400),
        ({"revision": 0, "action": {"type": "close"}}, {}, 400),
        ({"revision": 0, "action": {"type": "delete", "target": {"type": "beat", "sample": 100.5}}}, {}, 400),
        (
            {"revision": 0, "action": {"type": "delete", "target": {"type": "span", "start": -5, "stop": 2**70}}},
            {},
            422,
        ),
        ({"revision": 0, "action": {"type": "delete", "target": {"type": "family", "number": 2**70}}}, {}, 422),
        ({"revision": 0, "action": {"type": "add", "sample": 2**40, "label": "N"}}, {}, 422),
        (DELETE | {"revision": 1}, {}, 409),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_request_gets_a_reason_and_changes_nothing(server, body, headers, status):
    given, _, answer = server.ask(DECISIONS, body, headers)
    assert given == status
    assert json.loads(answer)["error"]
    assert server.get("status")["revision"] == 0


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("0/window?start=0", 400),
        ("0/window?start=nan&stop=5", 400),
        ("0/window?start=0&stop=5&columns=0", 400),
        ("0/window?start=5&stop=5", 422),
        (f"0/window?start=0&stop={LENGTH + 1}", 422),
        (f"0/shape?family={2**40}", 422),
        ("0/shape?family=0&lead=2", 422),
        ("0/members?family=0&count=999", 400),
        ("5/status", 422),
        ("0/decisions", 405),
    ],
)
def test_a_bad_question_gets_a_reason(server, query, status):
    given, _, answer = server.ask(f"api/recordings/{query}")
    assert given == status
    assert json.loads(answer)["error"]


def test_the_label_files_follow_by_themselves_and_closed_reviews_open_again(server, served):
    assert server.decide(0, 1, type="relabel", target={"type": "beat", "sample": 100}, label="Q")[0] == 200
    wait_until(lambda: "100,0.5,,Q,1" in (served / "out/b.labels.csv").read_text())
    for recording in (2, 3, 0):
        server.get("status", recording)
    process = psutil.Process(server.process.pid)
    wait_until(lambda: not any(file.path.endswith("b.review.sqlite") for file in process.open_files()))
    assert server.get("status", 1)["undo"] == "Labelled 1 beat Q"


def test_a_beat_is_added_at_the_peak_near_the_click(server):
    server.decide(0, 2, type="delete", target={"type": "beat", "sample": 300})
    assert server.decide(1, 2, type="add", sample=307, label="S")[1]["added"] == 300


def test_a_recording_that_changes_meanwhile_is_neither_shown_nor_labelled(server, served):
    server.get("status", 4)
    os.utime(served / "in/e.dat", (0, 0))
    status, answer = server.decide(0, 4, **DELETE["action"])
    assert status == 422
    assert "has been changed or moved" in answer["error"]


def test_a_kill_loses_nothing_and_a_stop_writes_the_label_files(begun, tmp_path):
    with running(tmp_path) as server:
        server.decide(0, type="relabel", target={"type": "beat", "sample": 100}, label="V")
        server.decide(1, type="relabel", target={"type": "beat", "sample": 200}, label="S")
        server.decide(2, type="undo")
        server.process.kill()
    try:
        assert labels_for_training() == "VNN"
    except EcgError as error:
        assert "changes that its label files lack" in str(error)

    with running(tmp_path) as again:
        assert again.root != server.root
        assert labels_for_training() == "VNN"
        assert again.decide(3, type="redo")[0] == 200
        again.process.send_signal(signal.SIGTERM)
        assert again.process.wait(PATIENCE_S) == 0
    assert labels_for_training() == "VSN"


def test_a_folder_that_is_in_use_is_refused(server, served, refused):
    assert "Another ecg-review" in refused(main, served / "in", "--out", served / "out", "--report_only")


def test_a_port_that_is_taken_is_refused_before_any_labelling(refused):
    write_recording(Path("in"))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Pass --port 0" in refused(main, "in", "--out=out", "--port", taken.getsockname()[1])
    assert not Path("out/a.json").exists()


def test_nothing_is_served_without_a_recording(refused):
    assert "does not exist" in refused(main, "missing.edf", "--out=out", "--no_browser")


def test_a_review_keeps_its_name_when_a_like_named_file_is_added(begun):
    Path("in/0").mkdir()
    write_signals(Path("in/0/a"), {"II": signal_mv()[:2000]}, RATE_HZ)
    assert main(["in", "--out=out", "--report_only"]) == 0
    sources = [json.loads(Path(f"out/reviewed/{name}.json").read_text())["source"] for name in ("a", "a-2")]
    assert sources == ["in/a.hea", "in/0/a.hea"]


def test_a_review_goes_on_after_its_recording_was_renamed():
    Path("a.csv").write_text("II (mV)\n" + "\n".join(f"{mv:.3f}" for mv in signal_mv()[:2000]))
    assert main(["a.csv", "--out=out", "--fs", RATE_HZ, "--report_only"]) == 0
    Path("a.csv").rename("b.csv")
    assert main(["b.csv", "--out=out", "--fs", RATE_HZ, "--report_only"]) == 0
    assert Folder("out").records() == ["a"]
    assert json.loads(Path("out/a.source.json").read_text())["relative_path"] == "../b.csv"


def test_a_recording_that_changes_while_its_review_is_closed_is_refused_too(begun):
    write_model_output(write_recording(Path("in"), "b"), "out")
    with ReviewFolder("out") as folder, Workspace(folder, ReadOptions()) as workspace:
        for name in "ab":
            workspace.add(folder.open(f"in/{name}.hea"))
        os.utime("in/b.dat", (0, 0))
        with pytest.raises(EcgError, match="has been changed or moved"), workspace.using(1):
            pass


def test_ecg_predict_and_a_review_take_turns_in_a_folder(capsys):
    write_recording(Path("in"))
    with ReviewFolder("out") as folder, folder.open("in/a.hea") as review:
        review.add_beat(150, "Q")
    labels = Path("out/a.labels.csv").read_text()
    resume = ["in", "--out=out", "--resume", "--no_report"]
    assert predict.main(resume) == 1
    assert "pass --overwrite" in capsys.readouterr().err
    assert predict.main([*resume, "--overwrite"]) == 0
    assert main(["in", "--out=out", "--report_only"]) == 0
    assert "other labels" not in capsys.readouterr().out
    written_at = Path("out/a.json").stat().st_mtime_ns
    assert predict.main(resume) == 0
    assert (Path("out/a.json").stat().st_mtime_ns, Path("out/a.labels.csv").read_text()) == (written_at, labels)


def test_the_review_may_lie_among_its_recordings():
    Path("in").mkdir()
    Path("in/a.csv").write_text("II (mV)\n" + "\n".join(f"{mv:.3f}" for mv in signal_mv()[:2000]))
    for _ in range(2):
        assert main(["in", "--out=in", "--fs", RATE_HZ, "--report_only"]) == 0
    assert Folder("in").records() == ["a"]
