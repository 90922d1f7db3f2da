"""Notes that advise the user on the settings of a run and on its front."""

from typing import Any

import numpy as np

from pisa_monitors.jobs import registry
from pisa_monitors.jobs.job import PYTHON_OBJECT, Job
from pisa_monitors.stored.outcome import ADVICE_ON_THE_BUDGET, ADVICE_ON_THE_WORKERS
from pisa_problem.interface import ProblemVariator
from pisa_problem.origin.origin import differences, in_words
from pisa_protocol import Evaluated, Variator
from pisa_protocol.components.journalling import JournalledRun
from pisa_protocol.components.objectives import are_within_worst

TOO_IDLE = 0.6
SMALL_BUDGET = 1000


def advice_before(job: Job) -> list[str]:
    notes, budget, selector = [], job.planned_evaluations(), job.selector.label
    if budget <= SMALL_BUDGET and not (job.is_automatic or job.is_guided() or job.table):
        notes.append(
            f"{ADVICE_ON_THE_BUDGET} {budget} evaluations, auto in place of {selector} usually finds a better front"
        )
    maxgen, generations = job.selector_maxgen(), job.expected_generations()
    if maxgen not in (None, generations):
        notes.append(
            f"{selector} keeps the maxgen of {maxgen} with which this run began, so that the stored evaluations still"
            f" fit; a run that is set to {generations} generations from its start would differ"
        )
    return notes


def advice_after(job: Job, run: JournalledRun) -> list[str]:
    if job.table:
        return []
    notes = []
    tally = run.tally()
    if tally.busy_share is not None and tally.busy_share < TOO_IDLE and not job.variator.parameters.get("asynchronous"):
        is_positional = job.selector.name and registry.load("selector", job.selector.name).matches_by_position
        selector = " with a selector such as nsga2" if is_positional else ""
        cause = "each generation waits for its slowest evaluation"
        if tally.workers > (size := job.config.lambda_):
            cause = f"there are {tally.workers} of them, and a generation has only {size} designs"
        notes.append(
            f"{ADVICE_ON_THE_WORKERS} {tally.busy_share:.0%} of the time, as {cause};"
            f" in a new run, --async (in Python asynchronous=True){selector} keeps them at work"
        )
    if run.has_ended() and tally.done < (job.evaluations or 0):
        notes.append(f"every possible design has been evaluated, so the run ended after {tally.done} evaluations")
    return notes


def notes_on_the_front(job: Job, front: Evaluated, members: Evaluated) -> list[str]:
    if len(front):
        if are_within_worst(front.values, job.objectives).any():
            return []
        limits = " and ".join(f"{goal.worst:g} for '{goal.name}'" for goal in job.objectives if goal.worst is not None)
        return [
            f"no design was found within the `worst` that you set, which is {limits}; the front holds the best designs"
            " beyond it"
        ]
    least = members.violations.min(initial=np.inf)
    if least == 0:
        return ["no design is estimated to be feasible, though some were measured so"]
    return [f"no feasible design was found; the least violation is {least:.6g}"] if np.isfinite(least) else []


def notes_on_other_inputs(job: Job, variator: Variator[Any]) -> list[str]:
    """Say so if the variator's process has other code or constants than the script that called `optimize`."""
    if job.problem_digest != PYTHON_OBJECT or not isinstance(variator, ProblemVariator):
        return []
    changes = [
        own for own in differences(job.origins["variator"].origin, variator.inputs().origin) if not own.is_a_file
    ]
    note = (
        "the workers cannot be forked, so they import your modules anew, and those differ from the modules in this"
        f" process: {in_words(changes)}. Reload the module, or pass such values to the function with functools.partial"
    )
    return [note] if changes else []
