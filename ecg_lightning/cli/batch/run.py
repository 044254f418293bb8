"""Going through the inputs of one `ecg-predict` command."""

import shutil
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from ecg_lightning.cli.batch.labeller import Labeller, Outcome, Task
from ecg_lightning.cli.batch.out_folder import OutFolder, ResultExistsError
from ecg_lightning.cli.batch.sharing import count_cores, default_jobs, share_cores
from ecg_lightning.cli.batch.stage import stage_in
from ecg_lightning.cli.batch.summary import LABELLED, REFUSED, UNFINISHED, Row, row_without_result
from ecg_lightning.cli.common import error_message, report_error
from ecg_lightning.cli.inputs import Input, renamed
from ecg_lightning.core.errors import EcgError
from ecg_lightning.core.progress import above_bars, progress
from ecg_lightning.core.terminal import printable
from ecg_lightning.core.workers import Death, run_in_workers
from ecg_lightning.records.readers.registry import has_uninstalled_formats

SKIPPED = "finished earlier"


class Batch:
    """The inputs of one command, and what has become of them.

    Args:
        inputs: The recordings. One that has results in `out` keeps their name, whatever inputs have come or gone.
        out: Where the results go.
        labeller: Labels one recording.
        settings: The checksum of the labeller's options and models.

    Attributes:
        counts: How many inputs are `LABELLED`, `SKIPPED` and `REFUSED`.
    """

    def __init__(self, inputs: Sequence[Input], out: OutFolder, labeller: Labeller, settings: str) -> None:
        earlier_names = out.earlier_names([source.path for source in inputs])
        # A plain run refuses to replace another recording's results. One that is to get through goes around them.
        reserved = out.result_names() if out.resume and not out.overwrite else []
        self._inputs = renamed(inputs, earlier_names, reserved)
        self._out = out
        self._labeller = labeller
        self._settings = settings
        self.counts: Counter[str] = Counter()
        self._settled: set[Path] = set()
        self._failures: dict[Path, Row] = {
            source.path: row_without_result(source.name, source.path, UNFINISHED, "The run ended before it was done.")
            for source in self._inputs
        }

    @property
    def has_refused(self) -> bool:
        """Whether any input could not be labelled."""
        return REFUSED in self.counts

    @property
    def has_skipped(self) -> bool:
        """Whether an earlier run had finished any input."""
        return SKIPPED in self.counts

    def run(self, jobs: int | None) -> None:
        """Label the inputs that are not finished, `jobs` at a time, or as many as suit the machine."""
        checked = progress(self._inputs, "Checking", "file", at_once=True) if self._out.resume else self._inputs
        to_label = [source for source in checked if self._is_to_label(source)]
        with stage_in(self._out.path, self._out.lock) as stage:
            tasks = [Task(source, stage / str(number)) for number, source in enumerate(to_label)]
            with closing(self._outcomes(tasks, jobs)) as outcomes:
                # A lone file shows the progress of its own chunks.
                shown = (
                    progress(outcomes, "Labelling", "file", len(tasks), at_once=True) if len(tasks) > 1 else outcomes
                )
                for task, outcome in shown:
                    self._take(task, outcome)

    def refuse(self, name: str, path: Path, reason: str) -> None:
        """Note that an input cannot be labelled."""
        self._settle(path, REFUSED)
        self._failures[path] = row_without_result(name, path, REFUSED, reason)

    def summarise(self) -> tuple[Path, Path] | None:
        """Write the summary, also of a run that ended early. Return its table and page, unless it would be empty."""
        return self._out.summarise(self._settled, self._failures)

    def _is_to_label(self, source: Input) -> bool:
        try:
            if self._out.resume and self._out.is_finished(source, self._settings, self._labeller.report):
                self._settle(source.path, SKIPPED)
                return False
            self._out.require_room(source, self._labeller.report)
            if self._out.has_outdated_results(source):  # their row must go, also if the run ends early
                self._settled.add(source.path)
        except (EcgError, OSError) as error:
            self._fail(source, error)
            return False
        return True

    def _outcomes(self, tasks: list[Task], jobs: int | None) -> Generator[tuple[Task, Outcome | Death], None, None]:
        # A worker would not know a format that was registered in this process.
        if len(tasks) <= 1 or has_uninstalled_formats():
            for task in tasks:
                yield task, self._labeller(task, announce=_say)
            return
        jobs = jobs or default_jobs()
        threads = share_cores([task.source.path for task in tasks], jobs, count_cores())
        largest_first = sorted(zip(tasks, threads, strict=True), key=lambda pair: -pair[1])
        yield from run_in_workers(self._labeller, largest_first, jobs)

    def _take(self, task: Task, outcome: Outcome | Death) -> None:
        source = task.source
        if isinstance(outcome, Death):
            outcome = Outcome(error=f"{source.path} was not labelled: the process that worked on it {outcome}.")
        try:
            if outcome.row:
                for copy in self._out.keep_edited_tables(source, task.folder):
                    outcome.lines.append(f"  Note: An earlier result had been edited. It is kept as {copy}.")
                self._out.publish(source, task.folder, outcome.row, outcome.recording, self._settings)
        except (EcgError, OSError) as error:
            self._fail(source, error)
            return
        finally:
            shutil.rmtree(task.folder, ignore_errors=True)
        if outcome.lines:
            _say("\n".join(outcome.lines))
        if outcome.error:
            self._fail(source, EcgError(outcome.error))
        else:
            self._settle(source.path, LABELLED if outcome.row else None)

    def _fail(self, source: Input, error: EcgError | OSError) -> None:
        with above_bars():
            report_error(error)
        self.refuse(source.name, source.path, error_message(error))
        if isinstance(error, ResultExistsError) and not self._out.has_outdated_results(source):
            self._settled.remove(source.path)  # if that result is the input's own, its row stays

    def _settle(self, path: Path, status: str | None) -> None:
        self._settled.add(path)
        self._failures.pop(path, None)
        if status:
            self.counts[status] += 1


def _say(text: str) -> None:
    with above_bars():
        print(printable(text), flush=True)
