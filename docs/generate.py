"""Writes the reference pages whose text lives in the code. `make docs` runs it.

A flag is described by its `help`. A key or an attribute is described by its `Field(description=...)`, or else by the
`#:` comment above it. A function or a class is described by its docstring. Anything that has no description is refused.
"""

import argparse
import inspect
import pkgutil
import re
import tomllib
from pathlib import Path

from generator.descriptions import owner_of, required
from generator.key_tables import Syntax, key_table, keys_beyond
from generator.markdown import code, link, listed, table
from generator.python_page import python_page
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.classic_monitor import MonitorParameters
from pisa_monitors.cli.descriptions import DESCRIPTIONS
from pisa_monitors.cli.parser import build_parser
from pisa_monitors.jobs.budget import Budget
from pisa_monitors.studies import entries
from pisa_monitors.studies.study_file import StudyFile
from pisa_problem.definition.variables import KINDS
from pisa_variators.user.sources import problem_file
from pisa_variators.user.sources.queue_entry import QueueEntry

DOCS = Path(__file__).resolve().parent
NOTICE = "<!-- `make docs` writes this page from the code. Edit the descriptions there. -->"


def commands_page():
    yield "# Commands"
    yield (
        "`pisa --help` lists the commands, `pisa COMMAND --help` prints the text below, and `pisa --version` prints the"
        " release. [Runs](runs.md) explains seeds, budgets and exit statuses, and [the glossary](../glossary.md)"
        " explains the terms."
    )
    commands = next(action for action in build_parser()._actions if action.dest == "command").choices
    yield table(["Command", "What it does"], [[link(f"pisa {name}"), DESCRIPTIONS[name][0]] for name in commands])
    for name, parser in commands.items():
        actions = [action for action in parser._actions if action.dest != "help"]
        usage = " ".join(spelling(action) for action in actions if action.required or not action.option_strings)
        yield f"## pisa {name}"
        yield f"```text\n{DESCRIPTIONS[name][2]}\n```"
        yield f"{with_flags_as_code(parser.description)} The command has the form `pisa {name} {usage}`."
        yield table(["Argument", "Meaning"], [flag_row(name, action) for action in actions])
        if name == "monitor":
            yield "MONPAR has these keys. Their letter case does not matter, so ETH's `numberOfRuns` works."
            yield key_table(MonitorParameters, Syntax(False, {}))


def spelling(action):
    value = "|".join(action.choices) if action.choices else action.metavar or action.dest.upper()
    forms = {0: "", argparse.OPTIONAL: f"[{value}]", argparse.ONE_OR_MORE: f"{value}..."}
    return " ".join([*action.option_strings, forms.get(action.nargs, value)]).strip()


def flag_row(command, action):
    text = required(action.help, f"{spelling(action)} of pisa {command}")
    return [code(spelling(action)), with_flags_as_code(text)]


def with_flags_as_code(text):
    return re.sub(r"(?<= )--[a-z-]+", r"`\g<0>`", text)


def problem_file_page():
    own_keys = {
        problem_file.ObjectiveEntry: "An objective",
        problem_file.ConstraintEntry: "A constraint",
    }
    nested = {
        problem_file.VariableEntry: "A variable",
        problem_file.OutputEntry: "Any objective, constraint or output",
        problem_file.TemplateEntry: "A template",
        QueueEntry: "The queue",
    }
    syntax, shared = Syntax(True, nested | own_keys), problem_file.OutputEntry.model_fields
    yield "# The keys of problem.toml"
    yield (
        "A problem file describes [a program to optimise](../guides/simulator.md) or"
        " [an experiment](../guides/experiment.md). Paths count from the file's folder, and the letter case of a key"
        " does not matter. The exact rules are in [Problems](problems.md), [Expressions](expressions.md),"
        " [Programs](programs.md), [Reading output](reading-output.md) and [Queues](queues.md)."
    )
    yield "## The top level"
    yield key_table(problem_file.ProblemFile, syntax)
    yield f"## {nested[problem_file.VariableEntry]}"
    yield "Every variable takes `name`, `type`, `previously` and `when`. Its other keys depend on its type."
    yield table(["Type", "Keys"], [[code(name), listed(map(code, own.file_keys))] for name, own in KINDS.items()])
    yield key_table(problem_file.VariableEntry, syntax)
    for model, title in own_keys.items():
        yield f"## {title}"
        yield f"It has these keys, besides those under {link(nested[problem_file.OutputEntry])}."
        yield key_table(model, syntax, keys_beyond(model, shared))
    for model, title in list(nested.items())[1:]:
        yield f"## {title}"
        yield key_table(model, syntax)


def study_file_page():
    own_keys = {entries.SelectorEntry: "A selector", entries.VariatorEntry: "A problem"}
    syntax = Syntax(True, own_keys | {Budget: "The sizes", Settings: "The assessment"})
    yield "# The keys of a study file"
    yield (
        "A study file describes [a comparison of algorithms](../guides/comparison.md). Paths count from the file's"
        " folder, and the letter case of a key does not matter. The exact rules are in [Studies](studies.md) and"
        " [Assessment](assessment.md)."
    )
    yield "## The top level"
    yield f"It has these keys, besides those under {link('The sizes')}."
    yield key_table(StudyFile, syntax, keys_beyond(StudyFile, Budget.model_fields))
    yield "## The sizes"
    yield (
        "These keys may stand at the top level, in a problem's entry and in a selector's entry. A selector's value"
        " overrides a problem's, which overrides that of the top level."
    )
    yield key_table(Budget, syntax)
    yield "## Any entry"
    yield key_table(entries.Entry, syntax, keys_beyond(entries.Entry, Budget.model_fields))
    for model, title in own_keys.items():
        yield f"## {title}"
        yield f"Its entry has these keys, besides those under {link('Any entry')} and {link('The sizes')}."
        yield key_table(model, syntax, keys_beyond(model, entries.Entry.model_fields))
    yield "## The assessment"
    yield "These keys stand in the table `[assessment]`."
    yield key_table(Settings, syntax)


#: The parameters that these classes declare are shared by many components, and listed only once.
_SHARED = {
    "RankingParameters": "Tournaments",
    "DecompositionParameters": "Decomposition",
    "SelectorParameters": "Every selector",
    "RealParameters": "Operators for real variables",
    "BitParameters": "Operators for bits",
    "VariatorParameters": "Every variator",
    "Parameters": "Both sides",
}


def parameters_page():
    yield "# The parameters of selectors and variators"
    yield "```text\npisa run ibea zdt1 -s kappa=0.02 -v variables=10\n```"
    yield (
        "`-s` sets a parameter of the selector, and `-v` one of the variator. [A parameter file](runs.md) has them as"
        " lines of `KEY VALUE`, and `pisa list NAME` prints them. [Selectors](selectors.md) and"
        " [Test problems](test-problems.md) say what each component computes. [`auto`](auto.md) chooses a selector and"
        f" its sizes for you. The parameters of a problem of your own are under {link('problem')}."
    )
    groups = tomllib.loads((DOCS.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]["entry-points"]
    syntax, shared = Syntax(False, {}), {}
    for role in ("selector", "variator"):
        yield f"## {role.capitalize()}s"
        by_model = {}
        for name, location in sorted(groups[f"pisa.{role}s"].items()):
            kind = pkgutil.resolve_name(location)
            summary = required(kind.__doc__, f"the {role} {name}").partition("\n")[0]
            by_model.setdefault(kind.parameters_type, {})[name] = summary
        for model, summaries in by_model.items():
            yield f"### {listed(summaries) if len(summaries) < 4 else f'{min(summaries)} and similar problems'}"
            if len(summaries) == 1:
                yield from summaries.values()
            else:
                yield table(["Name", "What it is"], [[code(name), summary] for name, summary in summaries.items()])
            bases = {base.__name__: base for base in model.__mro__ if base.__name__ in _SHARED}
            shared |= bases
            own = [name for name in model.model_fields if owner_of(model, name).__name__ not in _SHARED]
            if own:
                yield key_table(model, syntax, own)
            yield f"{'Further' if own else 'The'} parameters are under {listed([link(_SHARED[b]) for b in bases])}."
    yield "## Shared parameters"
    yield "Where a component's own table has the same key, that row holds."
    for name, title in _SHARED.items():
        yield f"### {title}"
        yield key_table(shared[name], syntax, inspect.get_annotations(shared[name]))


PAGES = {
    "commands.md": commands_page,
    "problem-file.md": problem_file_page,
    "study-file.md": study_file_page,
    "parameters.md": parameters_page,
    "python.md": python_page,
}


def text_of(page):
    return "\n\n".join([NOTICE, *PAGES[page]()]) + "\n"


if __name__ == "__main__":
    (DOCS / "reference").mkdir(exist_ok=True)
    for page in PAGES:
        (DOCS / "reference" / page).write_text(text_of(page), encoding="utf-8")
