"""`pisa export`."""

import io
import sys
from argparse import Namespace

from pisa_monitors.stored.evaluations import evaluation_table
from pisa_monitors.stored.folder import ResultFolder
from pisa_protocol import Columns, InputError
from pisa_protocol.inputs.sheets import format_csv


def export(arguments: Namespace) -> None:
    path = arguments.folder
    folder = ResultFolder.open_pair(path)
    if not folder.job.has_journal():
        raise InputError(
            f"{folder.job.variator.label} keeps no journal, as only a problem of your own does;"
            f" its front is in {path / 'front.csv'}"
        )
    table = evaluation_table(folder, only_front=arguments.front)
    if not table:
        print(f"note: {path} holds no evaluation yet", file=sys.stderr)
        return
    print_table(table)


def print_table(table: Columns) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # as every other table of ours, whatever the locale
    sys.stdout.write(format_csv([list(table), *zip(*table.values(), strict=True)]))
