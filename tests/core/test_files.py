import numpy as np
import pytest

from ecg_lightning.core import EcgError
from ecg_lightning.core.files import atomic_path, write_columns, write_csv
from ecg_lightning.core.tables import read_rows
from ecg_lightning.core.yaml_files import read_yaml


def test_columns_are_written_as_rows_are_with_formulas_disarmed(tmp_path):
    columns = {"=n": np.array([-1, 2]), "x": np.array([-0.5, 1e-5]), "label": np.array(["=1+1", "a,b"])}
    write_columns(tmp_path / "t.csv", columns)
    assert (tmp_path / "t.csv").read_text() == """'=n,x,label\n-1,-0.5,'=1+1\n2,1e-05,"a,b"\n"""


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic_path(path) as partial:
        partial.write_text("half")
        raise RuntimeError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_formula_in_a_table_stays_text(tmp_path):
    write_csv(tmp_path / "t.csv", ["a", "b"], [["=1+1", -2.5]])
    assert (tmp_path / "t.csv").read_text() == "a,b\n'=1+1,-2.5\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_keeps_record_names_and_reads_exponents(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes("records: [04015, 100, 8_2]\r\nlr: 1e-3\r\nn: 20_000\r\n".encode(encoding))
    assert read_yaml(tmp_path / "c.yaml") == {"records": ["04015", 100, "8_2"], "lr": 0.001, "n": 20000}


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"a: 1\na: 2", "line 2.*twice"), (b"a:\n\tb: 1", "tabs"), (b"", "no settings"), (b"a: \xe9", "UTF-8")],
)
def test_bad_yaml_is_explained(tmp_path, content, cause):
    (tmp_path / "c.yaml").write_bytes(content)
    with pytest.raises(EcgError, match=cause):
        read_yaml(tmp_path / "c.yaml")


def test_rows_keep_their_columns_beside_blank_cells_and_spreadsheet_errors(tmp_path):
    path = tmp_path / "patients.csv"
    path.write_text("# a comment\nnote,record,patient\n,a,1\n,b,2\n,c,3\n#N/A,d,4\n")
    assert [cells[1:] for _, cells in read_rows(path)][1:] == [["a", "1"], ["b", "2"], ["c", "3"], ["d", "4"]]
    path.write_text("Our patients\n,,record,patient\n,,a,1\n")
    assert [cells for _, cells in read_rows(path)] == [["Our patients"], ["record", "patient"], ["a", "1"]]
