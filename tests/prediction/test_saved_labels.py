import numpy as np
import pytest

from ecg_lightning.core.errors import EcgError
from ecg_lightning.prediction import Predictor, write_outputs
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.prediction.saved_labels import fingerprint_of, read_labels
from ecg_lightning.records.recording import ReadOptions, from_array
from tests.prediction.made_labels import RATE_HZ, labels_of, without_beats

EPISODES = [
    Episode(2.0, 7.0, "ASYSTOLE", 0.5, may_be_lost_signal=True),
    Episode(9.0, 14.0, "ASYSTOLE", 0.75),
    Episode(15.0, 16.0, "-own", 0.5),
    Episode(16.0, 17.5, "UNREADABLE", 1),
]
LABELS = labels_of([1, 6, 1, 6, 1, 3], "NVNS", EPISODES)


def recording_of(signal_mv):
    return from_array(signal_mv, ReadOptions(RATE_HZ, "1", "mV"))


@pytest.fixture(scope="module")
def save():
    predictor = Predictor()

    def saved(labels, out):
        recording = recording_of(np.sin(np.arange(labels.length)))
        return write_outputs(out, "a", recording, labels, predictor, report=False), recording

    return saved


@pytest.mark.parametrize("labels", [LABELS, without_beats(Episode(0, 10.005, "UNREADABLE", 1))])
def test_saved_labels_are_read_back_as_they_were(save, tmp_path, labels):
    read = read_labels(tmp_path, *save(labels, tmp_path))
    assert read.rhythms == labels.rhythms
    assert read.unreadable.tolist() == labels.unreadable.tolist()
    for column in ("sample", "label", "confidence"):
        assert getattr(read.beats, column).tolist() == getattr(labels.beats, column).tolist()


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [("beats", ",V,", ",N,"), ("beats", ",V,", ",VV,"), ("beats", "300,", "30,"), ("rhythm", "2.0,7.0", "2.0,6.0")],
)
def test_tables_that_were_changed_are_refused(save, tmp_path, table, old, new):
    result, recording = save(LABELS, tmp_path)
    path = tmp_path / f"a.{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(EcgError, match="not as ecg-predict wrote them"):
        read_labels(tmp_path, result, recording)


def test_the_fingerprint_tells_recordings_of_one_length_apart():
    signal_mv = np.sin(np.arange(6000))
    assert fingerprint_of(recording_of(signal_mv)) == fingerprint_of(recording_of(signal_mv.copy()))
    assert fingerprint_of(recording_of(signal_mv)) != fingerprint_of(recording_of(signal_mv[::-1]))
