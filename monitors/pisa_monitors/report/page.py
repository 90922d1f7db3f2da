"""The page around the figures."""

from collections.abc import Sequence
from importlib import resources

import jinja2
from plotly.offline import get_plotlyjs

from pisa_monitors.assessment.comparison import Comparison
from pisa_monitors.assessment.formats import Table
from pisa_monitors.assessment.tables import all_tables
from pisa_monitors.jobs.job import ROLES
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.version import __version__
from pisa_protocol.inputs.parameters import format_value

from .figures import Figures


def _settings(folder: ResultFolder) -> dict[str, object]:
    job, entries = folder.job, folder.run_entries()
    unfinished = [f"{entry['run']} ({entry['status']})" for entry in entries if entry["status"] != "done"]
    values: dict[str, object] = {
        "runs": folder.run_count,
        "unfinished runs": ", ".join(unfinished) or None,
        "failed evaluations": sum(entry["failed_evaluations"] for entry in entries) or None,
        **job.config.model_dump(),
        **job.model_dump(include={"generations", "seed", "time_limit", "all_seen"}),
    }
    for role in ROLES:
        side = job.side(role)
        values |= {role: side.label, f"{role}'s file": side.parameter_text, f"{role}'s seed": side.seed}
        values |= {f"{role}: {key}": value for key, value in side.parameters.items()}
    return values | folder.versions


def _settings_table(comparison: Comparison) -> Table:
    columns = {
        algorithm.label: _settings(algorithm.folder) for algorithm in comparison.problem.algorithms if algorithm.folder
    }
    keys = list({key: None for values in columns.values() for key, value in values.items() if value is not None})
    # Keep each side's keys together, wherever they first appeared.
    keys.sort(key=lambda key: [key.startswith(role) for role in reversed(ROLES)])
    rows: list[list[object]] = [
        [key, *("" if values.get(key) is None else format_value(values[key]) for values in columns.values())]
        for key in keys
    ]
    return Table("settings", "Settings", ["", *columns], rows, [])


def render_page(title: str, notes: Sequence[str], comparisons: Sequence[Comparison]) -> str:
    files = resources.files(__package__)
    sections = [
        {
            "label": comparison.problem.label,
            "figures": Figures(comparison).all(),
            "tables": all_tables([comparison]),
            "settings": _settings_table(comparison),
            "unfinished": [
                f"{algorithm.label}: {len(runs)} unfinished run(s); pisa resume finishes them"
                for algorithm in comparison.problem.algorithms
                if algorithm.folder and (runs := algorithm.folder.unfinished())
            ],
        }
        for comparison in comparisons
    ]
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        (files / "page.html").read_text(encoding="utf-8")
    )
    return template.render(
        title=title,
        notes=notes,
        sections=sections,
        indicator=comparisons[0].settings.indicator,
        version=__version__,
        plotly=get_plotlyjs(),
        script=(files / "page.js").read_text(encoding="utf-8"),
    )
