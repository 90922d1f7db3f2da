"""Every parser of ours as a function of bytes, with inputs to start from. Only our own errors may escape one.

The tests mutate these briefly. For a long, coverage-guided search, install atheris and run:

    python tests/support/fuzzing.py TARGET SECONDS
"""

import contextlib
import functools
import math
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    import atheris

with (
    atheris.instrument_imports(["pisa_protocol", "pisa_variators", "pisa_monitors"])
    if __name__ == "__main__"
    else contextlib.nullcontext()
):
    import numpy as np
    from pisa_variators.user.sources.program_output import parse_output

    import samples
    from pisa_monitors.assessment.front_files import parse_fronts
    from pisa_protocol import Config, Offer, PisaError
    from pisa_protocol.errors import NotYetError
    from pisa_protocol.inputs.parameters import parse_settings, replace_settings, resolve
    from pisa_protocol.inputs.sheets import parse_sheet
    from pisa_protocol.inputs.text import decode
    from pisa_protocol.wire import codec, extension
    from pisa_selectors.ibea import IbeaParameters
    from pisa_variators.problems.expo.eth_format import parse_eth_specification
    from pisa_variators.problems.expo.variator import build_analysis
    from pisa_variators.problems.knapsack_instance import parse_instance
    from pisa_variators.user.definition.layout import Layout
    from pisa_variators.user.evaluation.journal import Header, Journal
    from pisa_variators.user.evaluation.memory import Memory
    from pisa_variators.user.search.starts import parse_designs
    from pisa_variators.user.sources.program import load_program_problem
    from pisa_variators.user.sources.simulator import EvaluationError

OFFER = Offer(operators={"cross": 2, "triple": 3}, weights=True)
HEADER = Header(variables=["x"], labels={}, responses=["a", "b"])
refusals = functools.partial(contextlib.suppress, PisaError, NotYetError, EvaluationError)


@functools.cache
def _folder():
    return tempfile.TemporaryDirectory()


def _as_file(name, data):
    path = Path(_folder().name, name)
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    return path


@functools.cache
def _layout():
    return Layout(load_program_problem(_as_file("mixed.toml", samples.MIXED_PROBLEM.encode())).variables)


def wire(data):
    with refusals():
        codec.decode_state(data)
    with refusals():
        assert codec.decode_ids(data).ids.min() >= 0
    with refusals():
        population = codec.decode_population(data, 2, 2)
        words = data.split()
        assert population.objectives.ravel().tolist() == [float(words[index]) for index in (2, 3, 5, 6)]


def side_files(data):
    with refusals():
        extension.decode_offer(data, b"")
    with refusals():
        assert extension.decode_violations(data, np.array([4, 7])).min() >= 0
    with refusals():
        extension.decode_plan(data, OFFER, 2, 2)


def parameters(data):
    for model in (IbeaParameters, Config):
        with refusals():
            text = decode(data, "file")
            replace_settings(text, {"seed": 1}, append=True)
            resolve(model, parse_settings(text, "file"), "file")


def fronts(data):
    with refusals():
        assert all(np.isfinite(front).all() for front in parse_fronts(parse_sheet(decode(data, "file"), "file")).fronts)


def designs(data):
    with refusals():
        assert all(map(_layout().contains, parse_designs(parse_sheet(decode(data, "file"), "file"), _layout())))


def knapsack(data):
    with refusals():
        weights, profits, capacities = parse_instance(decode(data, "file"), "file")
        assert weights.shape == profits.shape == (len(weights), len(capacities))
        assert len(weights) > 0


def expo(data):
    with refusals():
        build_analysis(parse_eth_specification(decode(data, "file"), "file"))


def program_output(data):
    with refusals():
        assert len(parse_output(decode(data, "file"), 2)) == 2


def problem_file(data):
    with refusals():
        assert math.isfinite(Layout(load_program_problem(_as_file("problem.toml", data)).variables).upper.max())


def journal(data):
    with refusals(), contextlib.closing(Journal(_as_file("journal.jsonl", data), HEADER, 1)) as opened:
        Memory(opened, noisy=True)


_RECORDS = (
    '{"generation":1,"slot":0,"design":[0.5],"values":[1,2]}\n{"generation":2,"slot":1,"design":[1],"error":"x"}\n'
)
TARGETS = {
    wire: ["11", "3\n0\n7\n7\nEND", "6\r\n0 1.5E+00 1e+005\r\n9 0.30000000000000004 -2\r\nEND\r\n"],
    side_files: [
        "offer 1\nchecksum 1\noperator cross 2\nsupports weights\nEND",
        "4\n4 0.5\n7 inf\nEND",
        "plan 1\noffspring 2\nparents 3\nscalarizing pbi\n0 0\n0 1 2 -1 0.5 0.5\n1 1 2 3 1 0\nEND",
    ],
    parameters: [samples.PARAMETERS, samples.CFG, 'Kappa = 0,05 # note\ntrace "a b.csv"\nindicator a.py:f\n'],
    fronts: [samples.FRONTS, 'sep=;\ntitle\n"run";f1;f2\n1;0,5;2\n2;1,5D0;3\n', ",a,b\n0,1.5,2\n"],
    designs: [samples.DESIGNS, "0,25;2;0;TRUE;7,0;2 0 1\n"],
    knapsack: [samples.KNAPSACK],
    expo: [samples.EXPO_ETH],
    program_output: ["starting\n1.0D+00 2.5-100\ndone\n", "1,5;2,5\n", "1\n2\n"],
    problem_file: [samples.AWK_PROBLEM, samples.MIXED_PROBLEM],
    journal: [HEADER.model_dump_json() + "\n" + _RECORDS],
}

if __name__ == "__main__":
    target = next(function for function in TARGETS if function.__name__ == sys.argv[1])
    for number, text in enumerate(TARGETS[target]):
        (corpus := Path(_folder().name, "corpus")).mkdir(exist_ok=True)
        (corpus / str(number)).write_text(text)
    options = [f"-max_total_time={sys.argv[2]}", "-timeout=10", "-max_len=3000", f"-artifact_prefix={sys.argv[1]}-"]
    atheris.Setup([sys.argv[0], str(corpus), *options], target)
    atheris.Fuzz()
