"""The reference pages that docs/generate.py writes from the code."""

import argparse
import shlex

import pytest

from commands import CHECKOUT
from generate import PAGES, flag_row, text_of
from generator.descriptions import UndescribedError
from generator.key_tables import Syntax, key_table
from generator.python_page import check_arguments, prose
from pisa_monitors.cli.descriptions import DESCRIPTIONS
from pisa_monitors.cli.parser import build_parser, parse_arguments
from pisa_monitors.jobs.budget import Budget


def test_everything_is_described_and_no_page_is_stale():
    folder = CHECKOUT / "docs/reference"
    stale = [page for page in PAGES if (folder / page).read_text(encoding="utf-8") != text_of(page)]
    assert not stale, f"the code has changed since {', '.join(stale)} were written; run `make docs`"


def test_a_key_a_flag_or_a_public_name_without_a_description_is_refused():
    class Sizes(Budget):
        islands: int = 1

    with pytest.raises(UndescribedError, match="the key islands of Sizes"):
        key_table(Sizes, Syntax(True, {}))
    with pytest.raises(UndescribedError, match="--islands ISLANDS of pisa run"):
        flag_row("run", argparse.ArgumentParser().add_argument("--islands"))
    with pytest.raises(UndescribedError, match="migrate has no"):
        prose(None, "migrate")
    with pytest.raises(UndescribedError, match="the argument words of parse_arguments"):
        check_arguments("parse_arguments", ["words"], "Parse the words.")


def test_the_help_of_each_command_ends_with_an_example_that_parses(capsys):
    assert all(summary in " ".join(build_parser().format_help().split()) for summary, _, _ in DESCRIPTIONS.values())
    for name, (_, _, example) in DESCRIPTIONS.items():
        assert parse_arguments(shlex.split(example)[1:]).command == name
        with pytest.raises(SystemExit):
            parse_arguments([name, "--help"])
        assert "".join(capsys.readouterr().out.split()).endswith("".join(example.split()))
