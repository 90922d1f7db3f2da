"""What `pisa run` and `pisa resume` print at the end."""

import json
import statistics
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from pisa_monitors.dominance import MOOCORE_MOST_OBJECTIVES
from pisa_monitors.stored.folder import ResultFolder


def print_summary(folder: ResultFolder, path: Path, arguments: Namespace) -> None:
    job, entries, distances = folder.job, folder.run_entries(), _distances_to_true_front(folder)
    for entry in entries:
        for note in entry["notes"]:
            print(f"note on run {entry['run']}: {note}", file=sys.stderr)
    summary = {
        "selector": job.selector.label,
        "variator": job.variator.label,
        "seed": job.seed,
        "front_size": statistics.median_low(entry["front_size"] for entry in entries),
        "evaluations": sum(entry["evaluations"] for entry in entries),
        "failed_evaluations": sum(entry["failed_evaluations"] for entry in entries),
        "seconds": round(time.time() - arguments.started, 3),
        "igd": statistics.median(distances.values()) if distances else None,
        "out": str(path),
        "runs": [{**entry, "igd": distances.get(entry["run"])} for entry in entries],
    }
    if arguments.json:
        print(json.dumps(summary, indent=2))
    elif not arguments.quiet:
        print(_as_text(summary, folder))


def _distances_to_true_front(folder: ResultFolder) -> dict[int, float]:
    """The IGD of each run that has one."""
    dim, true_front = folder.job.config.dim, folder.true_front()
    if true_front is None or dim > MOOCORE_MOST_OBJECTIVES:
        return {}
    import moocore

    outcomes = {run: folder.outcome(run) for run in folder.runs}
    return {
        run: float(moocore.igd(outcome.points(dim), true_front))
        for run, outcome in outcomes.items()
        if outcome and outcome.front
    }


def _as_text(summary: dict[str, Any], folder: ResultFolder) -> str:
    median = f" (median of {folder.run_count} runs)" if folder.run_count > 1 else ""
    points = "point" if summary["front_size"] == 1 else "points"
    lines = {"front": f"{summary['front_size']} {points}{median}", "evaluations": str(summary["evaluations"])}
    if summary["failed_evaluations"]:
        listed = f"; see {summary['out']}/failures.csv" if (folder.path / "failures.csv").exists() else ""
        lines["failed"] = f"{summary['failed_evaluations']}{listed}"
    lines["time"] = f"{summary['seconds']:.2f} s"
    if summary["igd"] is not None:
        lines["IGD"] = f"{summary['igd']:.4g}{median}"
    lines["results"] = summary["out"]
    head = f"{summary['selector']} on {summary['variator']}, seed {summary['seed']}"
    return "\n".join([head, *(f"  {key:<12} {value}" for key, value in lines.items())])
