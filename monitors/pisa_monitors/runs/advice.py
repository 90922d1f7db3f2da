"""What a run of a user's problem suggests doing differently."""

from pisa_monitors.jobs import registry
from pisa_monitors.jobs.job import Job
from pisa_protocol.components.journalling import JournalledRun

TOO_IDLE = 0.6
SMALL_BUDGET = 1000


def advice_before(job: Job) -> list[str]:
    parameters = job.variator.parameters
    budget = job.planned_evaluations()
    if budget > SMALL_BUDGET or job.is_automatic or parameters.get("guide", "none") != "none":
        return []
    return [
        f"with a budget of {budget} evaluations, auto in place of {job.selector.label} usually finds a better front"
    ]


def advice_after(job: Job, run: JournalledRun) -> list[str]:
    notes = []
    tally = run.tally()
    if tally.busy_share is not None and tally.busy_share < TOO_IDLE and not job.variator.parameters.get("asynchronous"):
        is_positional = job.selector.name and registry.load("selector", job.selector.name).matches_by_position
        selector = " with a selector such as nsga2" if is_positional else ""
        notes.append(
            f"the workers were busy for {tally.busy_share:.0%} of the time, as each generation waits for its slowest"
            f" evaluation; --async (in Python asynchronous=True){selector} keeps them at work"
        )
    if run.has_ended() and tally.done < (job.evaluations or 0):
        notes.append(f"every possible design has been evaluated, so the run ended after {tally.done} evaluations")
    return notes
