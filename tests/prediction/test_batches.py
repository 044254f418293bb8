"""Many inputs at once: the summary, resuming, and the workers."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import psutil
import pytest

from ecg_lightning.cli import predict as cli
from ecg_lightning.cli.batch.sharing import share_cores
from ecg_lightning.prediction import Predictor
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.records import Format, register_format
from ecg_lightning.records.readers import registry
from ecg_lightning.records.simulator import simulate
from tests.helpers import write_record
from tests.prediction.made_labels import RATE_HZ, labels_of

FLAGS = ["--fs=360", "--unit=mV"]
# Opening a file of this format runs the Python in it, so a test can make a worker die or wait.
SCRIPTED_READER = """
from ecg_lightning.records import Format
FORMAT = Format("Scripted", (".script",), lambda path, options: exec(path.read_text()))
"""

bundled = cache(Predictor)


@pytest.fixture
def predict(monkeypatch, capsys):
    """Runs `ecg-predict` without workers, as a registered format asks. Returns the files that it labelled."""
    monkeypatch.setattr(registry, "FORMATS", list(registry.FORMATS))
    register_format(Format("Unused", (".unused",), print))
    monkeypatch.setattr(cli, "_load_predictor", lambda _: bundled())

    def run(*args, code=0, out="o"):
        capsys.readouterr()
        assert cli.main([*FLAGS, f"--out={out}", *args]) == code
        run.printed = capsys.readouterr()
        return re.findall(r"^(.*): lead ", run.printed.out, re.MULTILINE)

    return run


def save(path, duration_s=5):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("wb") as file:
        np.save(file, simulate(0, duration_s, rhythms=["N"]).signal_mv)


def summary(path="o/summary.csv"):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return {row["source"]: row for row in csv.DictReader(file)}


def column(name, path="o/summary.csv"):
    return {source: row[name] for source, row in summary(path).items()}


def links(path="o/index.html"):
    found = re.findall(r'<td class="text"><a href="(.*?)"', Path(path).read_text())
    return [unquote(link, errors="surrogateescape") for link in found]


def install_scripted_reader():
    Path("scripted.py").write_text(SCRIPTED_READER)
    Path("scripted-1.dist-info").mkdir()
    Path("scripted-1.dist-info/METADATA").write_text("Name: scripted\nVersion: 1\n")
    Path("scripted-1.dist-info/entry_points.txt").write_text("[ecg_lightning.formats]\nscripted = scripted:FORMAT\n")


def test_the_summary_has_every_input_and_the_index_puts_the_gravest_first(predict, monkeypatch):
    calm = [1.0] * 10
    made = {
        "calm": labels_of(calm),
        "pause": labels_of([*calm, 2.5, *calm]),
        "vf": labels_of([*calm, 6, *calm], episodes=[Episode(11, 16, "VF", 0.8)]),
    }
    monkeypatch.setattr(Predictor, "__call__", lambda _, recording: made[Path(recording.source).stem])
    for name, labels in made.items():
        np.save(name, np.zeros(labels.length))
    Path("empty").mkdir()
    predict("calm.npy", "pause.npy", "vf.npy", "lost.edf", "empty", f"--fs={RATE_HZ}", "--no_report", code=1)
    rows = summary()
    assert column("gravest") == {"calm.npy": "", "pause.npy": "pause", "vf.npy": "VF", "lost.edf": "", "empty": ""}
    assert [rows["calm.npy"][key] for key in ("status", "beats", "mean_bpm")] == ["labelled", "11", "60.0"]
    assert rows["pause.npy"]["findings"] == "pause (2.5 s)"
    assert [rows["lost.edf"][key] for key in ("status", "reason")] == ["refused", "lost.edf does not exist."]
    assert "holds no recording" in rows["empty"]["reason"]
    assert links() == ["vf.json", "pause.json", "calm.json"]
    assert "3 labelled, 2 refused -> o/index.html and o/summary.csv" in predict.printed.out


def test_odd_names_stay_text_and_their_links_work(predict):
    names = ["=1+1", "a#b?c %41", "<i>é", "javascript:x", "two\rlines"]
    for name in names:
        save(f"in/{name}.npy")
    save(os.fsdecode(b"in/latin\xe9.npy"))
    predict("in")
    assert set(column("name").values()) == {"'=1+1", *names[1:-1], "two\nlines", "latin?"}
    assert sorted(links()) == sorted(f"{name}.html" for name in [*names, os.fsdecode(b"latin\xe9")])
    assert not re.search('<i>|href="javascript:', Path("o/index.html").read_text())


def test_files_of_the_user_and_of_an_input_called_index_keep_their_names(predict):
    save("index.npy")
    save("summary.npy")
    Path("o").mkdir()
    mine = {Path("o/summary.csv"): "name,age\n", Path("o/index-2.html"): "Mine", Path("o/summary.html"): "Mine"}
    for path, text in mine.items():
        path.write_text(text)
    for flags in ([], ["--overwrite"]):
        predict("index.npy", "summary.npy", *flags, code=1)
        assert "summary.html is no result of ecg-predict" in summary("o/summary-2.csv")["summary.npy"]["reason"]
        assert links("o/index-3.html") == ["index.html"]
        assert "ECG report: index" in Path("o/index.html").read_text()
    predict("summary.npy", "--no_report")
    assert {path: path.read_text() for path in mine} == mine
    assert not Path("o/summary-3.csv").exists()


def test_a_later_input_called_index_moves_the_page(predict):
    save("a.npy")
    save("index.npy")
    predict("a.npy")
    predict("index.npy")
    assert links("o/index-2.html") == ["a.html", "index.html"]


@pytest.mark.parametrize("out", ["in", "in/o"])
def test_the_summary_is_not_taken_for_a_recording(predict, out):
    save("in/a.npy")
    predict("in", out=out)
    table = Path(out, "summary.csv").read_text()
    Path(out, "summary copy.csv").write_text(table.replace(",", ";"), encoding="utf-16")
    assert predict("in", "--overwrite", out=out) == ["in/a.npy"]
    assert Path(out, "summary.csv").read_text() == table
    predict(f"{out}/summary.csv", code=1)
    assert "is a summary of ecg-predict" in predict.printed.err


def test_runs_into_one_folder_keep_each_others_rows(predict):
    for path in ("a.npy", "b.npy", "other/a.npy"):
        save(path)
    predict("a.npy", "lost.edf", code=1)
    predict("b.npy")
    predict("a.npy", "other/a.npy", code=1)
    assert "--resume or --overwrite" in predict.printed.err
    statuses = {"a.npy": "labelled", "b.npy": "labelled", "other/a.npy": "labelled", "lost.edf": "refused"}
    assert column("status") == statuses
    for path in Path("o").glob("[!.]*"):
        path.unlink()
    predict("b.npy")
    assert list(summary()) == ["b.npy"]


def test_a_run_does_not_replace_what_another_has_written_meanwhile(predict, monkeypatch):
    save("x/a.npy")
    save("y/a.npy")

    def load_after_another_run(_):
        monkeypatch.setattr(cli, "_load_predictor", lambda _: bundled())
        predict("y/a.npy")
        return bundled()

    monkeypatch.setattr(cli, "_load_predictor", load_after_another_run)
    predict("x/a.npy", code=1)
    assert json.loads(Path("o/a.json").read_text())["source"] == "y/a.npy"
    assert column("status") == {"x/a.npy": "refused", "y/a.npy": "labelled"}


@pytest.mark.parametrize("suffix", [".json", ".events.csv", ".html"])
def test_resuming_labels_again_what_is_not_whole(predict, suffix):
    for name in "abc":
        save(f"in/{name}.npy")
    predict("in")
    whole = Path(f"o/a{suffix}").read_bytes()
    Path(f"o/a{suffix}").write_bytes(whole[:10])
    Path(f"o/b{suffix}").unlink()
    assert predict("in", "--resume") == ["in/a.npy", "in/b.npy"]
    assert Path(f"o/a{suffix}").read_bytes() == whole
    assert list(column("status").values()) == ["labelled"] * 3


def test_resuming_labels_again_when_the_input_the_options_or_a_model_changed(predict):
    write_record(Path("a"), duration_s=5)
    Path("mine.ckpt").write_text("weights")
    flags = ["a", "--resume", "--ckpt=mine.ckpt"]
    assert predict(*flags, "--no_report")
    assert predict(*flags)
    Path("a.dat").touch()
    assert not predict(*flags)
    assert not predict(*flags, "--no_report")
    Path("a.dat").write_bytes(Path("a.dat").read_bytes()[:-2] + b"\0\1")
    assert predict(*flags)
    Path("mine.ckpt").write_text("Weights")
    assert predict(*flags)
    assert predict(*flags, "--lead=1", "--no_report")
    assert not Path("o/a.html").exists()


def test_resuming_keeps_a_copy_of_corrected_labels(predict):
    save("a.npy")
    predict("a.npy")
    corrected = Path("o/a.beats.csv").read_text().replace(",N,", ",V,")
    Path("o/a.beats.csv").write_text(corrected)
    Path("o/a.rhythm.csv").write_text("start_s,")
    assert predict("a.npy", "--resume")
    assert [path.read_text() for path in Path("o").glob("a.edited-*")] == [corrected]


def test_resuming_keeps_a_copy_of_a_table_whose_last_rows_were_deleted(predict):
    save("a.npy")
    predict("a.npy")
    corrected = "".join(Path("o/a.beats.csv").read_text().splitlines(keepends=True)[:-1])
    Path("o/a.beats.csv").write_text(corrected)
    predict("a.npy", "--resume")
    assert [path.read_text() for path in Path("o").glob("a.edited-*")] == [corrected]


def test_the_summary_does_not_keep_the_verdict_on_a_files_earlier_content(predict, monkeypatch):
    save("a.npy")
    save("b.npy")
    predict("a.npy", "b.npy")
    save("a.npy", duration_s=6)
    predict("a.npy", "b.npy", code=1)
    assert column("status") == {"a.npy": "refused", "b.npy": "labelled"}
    save("b.npy", duration_s=6)
    monkeypatch.setattr(Predictor, "__call__", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    predict("b.npy", "--resume", code=130)
    assert column("status")["b.npy"] == "unfinished"


def test_a_warning_is_a_caution_in_the_summary(predict, monkeypatch):
    labels = replace(labels_of([1.0] * 10), flat_lines=np.array([[0, RATE_HZ]]))
    monkeypatch.setattr(Predictor, "__call__", lambda *_: labels)
    np.save("a", np.zeros(labels.length))
    predict("a.npy", f"--fs={RATE_HZ}", "--no_report")
    assert "asystole or lost signal" in summary()["a.npy"]["caution"]
    assert "With a caution<b>1</b>" in Path("o/index.html").read_text()


def test_the_index_rounds_the_heart_rate_as_the_report_does(predict, monkeypatch):
    labels = labels_of([0.65] * 40 + [0.66] * 60)
    monkeypatch.setattr(Predictor, "__call__", lambda *_: labels)
    np.save("a", np.zeros(labels.length))
    predict("a.npy", f"--fs={RATE_HZ}", "--no_report")
    assert summary()["a.npy"]["mean_bpm"] == "91.5"
    assert "91 a minute" in predict.printed.out
    assert "<td>91</td>" in Path("o/index.html").read_text()


def test_damaged_headers_broken_links_and_long_names_stop_no_other_file(predict):
    save("in/a.npy")
    Path("in/damaged.hea").write_bytes(b"damaged 1 360 10\na\0b.dat 16\n")
    Path("in/gone.edf").symlink_to("nowhere.edf")
    Path("in/loop.csv").symlink_to("loop.csv")
    Path("in", "x" * 250 + ".pdf").write_bytes(b"%PDF")
    assert predict("in", code=1, out="in/o") == ["in/a.npy"]
    reasons = column("reason", "in/o/summary.csv")
    assert {source for source in reasons if reasons[source]} == {"in/damaged.hea", "in/gone.edf", "in/loop.csv"}
    assert "is a link to a file that does not exist" in reasons["in/gone.edf"]


def test_names_do_not_shift_when_inputs_come_go_or_move(predict):
    save("in/y/a.npy", duration_s=5)
    predict("in")
    save("in/x/a.npy", duration_s=6)
    assert predict("in", "--resume") == ["in/x/a.npy"]
    save("in/a-2.npy", duration_s=7)
    assert predict("in/a-2.npy", "--resume") == ["in/a-2.npy"]
    predict("in/x", "--overwrite")
    shutil.move("in", "moved")
    assert predict("moved", "--resume") == []
    assert column("name") == {"moved/y/a.npy": "a", "moved/x/a.npy": "a-2", "moved/a-2.npy": "a-2-2"}
    durations = [json.loads(Path(f"o/{name}.json").read_text())["duration_s"] for name in ("a", "a-2", "a-2-2")]
    assert durations == [5, 6, 7]


def test_resuming_spares_a_file_of_unknown_origin_and_survives_a_torn_journal(predict):
    for name in "abc":
        save(f"in/{name}.npy")
    predict("in/a.npy")
    with Path("o/.ecg-predict.jsonl").open("a") as journal:
        journal.write('\n{"format": 1, "en')
    Path("o/b.json").write_text('{"patient": 7}')
    assert predict("in", "--resume", code=1) == ["in/c.npy"]
    assert Path("o/b.json").read_text() == '{"patient": 7}'


def test_a_file_that_is_most_of_a_batch_gets_most_cores():
    for name, size in {"day": 10_000, "a": 10, "b": 10}.items():
        Path(name).write_bytes(bytes(size))
    assert share_cores([Path("a"), Path("day"), Path("b"), Path("lost")], jobs=4, cores=4) == [1, 4, 1, 1]
    assert share_cores([Path("a"), Path("b")], jobs=1, cores=4) == [4, 4]


def test_ctrl_c_says_how_to_go_on(predict, monkeypatch):
    save("a.npy")
    monkeypatch.setattr(Predictor, "__call__", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    predict("a.npy", code=130)
    assert "--resume" in predict.printed.err
    assert column("status") == {"a.npy": "unfinished"}


def test_a_batch_outlives_a_dying_worker_and_goes_on_after_sigterm(predict):
    install_scripted_reader()
    Path("a.script").write_text("import signal; signal.raise_signal(signal.SIGKILL)")
    Path("c.script").write_text("import time; time.sleep(600)")
    save("b.npy")
    save("d.npy")
    start = "from ecg_lightning.cli.predict import main; exit(main())"
    inputs = ["a.script", "b.npy", "c.script", "d.npy"]
    command = [sys.executable, "-c", start, *inputs, *FLAGS, "--out=o", "--jobs=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("b.npy: lead")
        (worker,) = psutil.Process(process.pid).children()
        process.terminate()
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 143
    assert not worker.is_running()
    assert "--resume" in errors
    assert "Traceback" not in errors
    assert column("status") == dict(zip(inputs, ["refused", "labelled", "unfinished", "unfinished"], strict=True))
    assert "was killed" in summary()["a.script"]["reason"]
    assert {path.name for path in Path("o").glob(".*")} == {".ecg-predict.jsonl", ".ecg-predict.lock"}

    Path("o/.ecg-predict-stage-of-a-killed-run").mkdir()
    assert predict("b.npy", "d.npy", "--resume") == ["d.npy"]
    assert column("status")["d.npy"] == "labelled"
    assert not any(Path("o").glob(".*stage*"))


def test_workers_label_with_a_users_checkpoint_as_one_process_does(run, refused):
    save("in/a.npy")
    save("in/b.npy", duration_s=6)
    flags = [*FLAGS, "--ckpt", run / "best.ckpt"]
    assert cli.main(["in", *flags, "--out=many", "--jobs=1"]) == 0
    assert cli.main(["in/b.npy", *flags, "--out=one"]) == 0
    for path in Path("one").glob("b.*"):
        assert path.read_bytes() == Path("many", path.name).read_bytes()
    assert "--jobs must be above 0" in refused(cli.main, "in", "--out=o", "--jobs=0")
