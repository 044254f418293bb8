from pathlib import Path

from ecg_lightning.cli.predict import main
from tests.helpers import write_record


def test_no_report_removes_an_earlier_report_but_no_page_of_the_user():
    for name in "ab":
        write_record(Path(name), duration_s=5)
    assert main(["a", "--out=o"]) == 0
    Path("o/b.html").write_text("My notes")
    assert main(["a", "b", "--out=o", "--no_report", "--overwrite"]) == 0
    assert not Path("o/a.html").exists()
    assert Path("o/a.json").exists()
    assert Path("o/b.html").read_text() == "My notes"
