"""Whether a result folder can go on, and with what job."""

from typing import NamedTuple

from pisa_monitors.jobs.continuation import changed_inputs, refuse_changes, with_present_inputs
from pisa_monitors.jobs.job import Job

from .folder import ResultFolder

ACCEPT_FLAG = "--accept-changes"


class Continuation(NamedTuple):
    """Nothing is written before `apply`, so that all folders of a study can be checked first."""

    folder: ResultFolder
    job: Job
    #: The problem was mended before any evaluation had succeeded.
    begins_anew: bool

    def apply(self) -> None:
        if self.begins_anew:
            self.folder.forget_runs()
        self.folder.job = self.job
        self.folder.write_summary()


def continuation_of(folder: ResultFolder, *, accept_changes: bool, accepting: str = ACCEPT_FLAG) -> Continuation:
    """The stored job with its files as they are now."""
    begins_anew = bool(changed_inputs(folder.job)) and not folder.holds_results()
    if not (begins_anew or accept_changes):
        refuse_changes(folder.job, folder.path, accepting)
    return Continuation(folder, with_present_inputs(folder.job, folder.path, is_new=begins_anew), begins_anew)
