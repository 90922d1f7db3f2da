import zlib
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from components import config, population
from pisa_protocol import Aims, Offer, Plan
from pisa_protocol.errors import NotYetError, ProtocolError
from pisa_protocol.wire import codec, extension
from pisa_protocol.wire._numbers import format_rows, locate, scan
from pisa_protocol.wire.exchange import Exchange
from pisa_protocol.wire.messages import State

OFFER = Offer(operators={"cross": 2, "triple": 3}, weights=True, violations=True)


@pytest.fixture
def exchange(tmp_path):
    return Exchange(f"{tmp_path}/PISA_")


def test_numbers_round_trip_and_python_reads_the_same():
    rng = np.random.default_rng(1)
    powers = np.concatenate((10.0 ** np.arange(-20, 21), 2.0 ** np.arange(-70, 70)))
    edges = np.concatenate((powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf), [0, 5e-324, 1.7e308]))
    values = np.concatenate((edges, -edges, rng.normal(size=200_000) * 10 ** rng.uniform(-12, 18, 200_000)))
    text = format_rows(values.reshape(-1, 2))
    assert np.array_equal(scan(text)[0], values)
    assert list(map(float, text.split())) == values.tolist()


def test_decimal_text_is_rounded_as_python_rounds_it():
    rng = np.random.default_rng(2)
    doubles = rng.random(50_000) * 10 ** rng.uniform(-9, 17, 50_000)
    halfway = [(Decimal(x) + Decimal(np.nextafter(x, np.inf))) / 2 for x in doubles.tolist()]
    words = [
        f"{Decimal(f'{value:.{digits}e}'):f}"
        for value, digits in zip(halfway, rng.integers(0, 22, 50_000), strict=True)
    ]
    words += ["9007199254740993", "4503599627370496.5", "4503599627370497.5", ".5", "5.", "+1", "-0", "1e+005"]
    assert scan(" ".join(words).encode())[0].tolist() == list(map(float, words))


@given(st.lists(st.integers(0, 2**32 - 1), unique=True, min_size=1), st.data())
def test_locate_agrees_with_index(ids, data):
    wanted = data.draw(st.lists(st.sampled_from(ids), min_size=1))
    rows, missing, repeated = locate(np.array(wanted), np.array(ids))
    assert (rows.tolist(), missing, repeated) == ([ids.index(id) for id in wanted], -1, -1)


def test_we_write_the_strictest_form():
    assert codec.encode_table(np.array([0, 7]), np.array([[0.5, 2.0], [1e20, 0.0]])) == b"6\n0 0.5 2\n7 1e+20 0\nEND"
    assert codec.encode_ids(np.array([3, 3, 4294967295])) == b"3\n3\n3\n4294967295\nEND"
    assert codec.encode_config(config(10, 2, 6, 4)) == b"alpha 10\nmu 6\nlambda 4\ndim 2\n"


def test_we_read_what_others_write_and_wait_for_every_part_of_it():
    data = b" 6\r\n9\t1.5E+00 1.0E-5 \r\n\r\n2 1e+005 -3\r\nEND"
    assert codec.decode_population(data + b"\r\n", 2, 2).objectives.tolist() == [[1.5, 1e-5], [1e5, -3]]
    for part in [b"0", b"0\n", *(data[:length] for length in range(len(data)))]:
        with pytest.raises(NotYetError):
            codec.decode_population(part, 2, 2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"2\n0 1 2\n1 3 4\nEND", "var, line 1: the count is 2, expected 6"),
        (b"6\n0 1 2\n1 3\nEND", "var, line 4: END comes after 5 numbers"),
        (b"6\n0 1 2\n1 nan 4\nEND", "var, line 3: id 1 has the objectives .nan"),
        (b"6\n0 1 inf\n1 3 4\nEND", "var, line 2: id 0 has"),
        (b"6\n0 1 2\n0 3 4\nEND", "var, line 3: id 0 appears twice"),
        (b"6\n0 1 2\n5 3 4\nEND", "var, line 3: id 5 is still in the archive"),
        (b"6\n0 1 2\n-1 3 4\nEND", "var, line 3: -1 is no id"),
        (b"6\n0.5 1 2\n1 3 4\nEND", "var, line 2: 0.5 is no id"),
        (b"6\n0 1,5 2\n1 3 4\nEND", "var, line 2: expected a number or END, got '1,5'"),
    ],
)
def test_a_fault_names_file_line_and_cause(exchange, data, message):
    exchange.write("var", data)
    with pytest.raises(ProtocolError, match=message):
        exchange.read_candidates(config(2), population([[1, 1]], ids=[5]), None)


def test_shorter_content_replaces_longer(exchange):
    for state in (State.SELECTOR_RESET, State.CREATE, State.RESET_SELECTOR):
        exchange.write_state(state)
        assert exchange.read("sta") == b"%d" % state
    exchange.write("var", b"x" * 200_000)
    assert len(exchange.read("var")) == 200_000
    exchange.clear("var")
    assert exchange.read("var") == b"0"


def test_an_offer_holds_only_for_its_own_ini_and_version():
    data = extension.encode_offer(OFFER, b"this run")
    assert f"checksum {zlib.adler32(b'this run')}\n".encode() in data
    assert extension.decode_offer(data, b"this run") == OFFER
    assert extension.decode_offer(data.replace(b"END", b"supports later things\nlater 1\nEND"), b"this run") == OFFER
    assert extension.decode_offer(data, b"another run") is None
    assert extension.decode_offer(data.replace(b"offer 1", b"offer 2"), b"this run") is None


def test_a_plan_has_the_documented_form():
    aims = Aims(scalarizing="pbi", weights=np.array([[0.5, 0.5], [1.0, 0.0]]), reference=np.array([0.25, 3.0]))
    plan = Plan(operators=np.array([0, 1]), parents=np.array([[4, 7, -1], [7, 4, 9]]), aims=aims)
    data = b"plan 1\noffspring 2\nparents 3\nscalarizing pbi\n0.25 3.0\n0 4 7 -1 0.5 0.5\n1 7 4 9 1 0\nEND"
    assert extension.encode_plan(plan) == data
    assert extension.encode_plan(extension.decode_plan(data, OFFER, 2, 2)) == data
    assert extension.decode_plan(extension.ACCEPTANCE, OFFER, 2, 2) is None
    for old, new in ((b"1 7 4 9", b"1 7 4 -1"), (b"1 7 4 9", b"2 7 4 9"), (b"1 0\n", b"1 -1\n"), (b"pbi", b"other")):
        with pytest.raises(ProtocolError):
            extension.decode_plan(data.replace(old, new), OFFER, 2, 2)


def test_violations_follow_the_ids():
    ids = np.array([4, 7])
    data = extension.encode_violations(ids, np.array([0.0, np.inf]))
    assert data == b"4\n4 0\n7 inf\nEND"
    assert extension.decode_violations(data, ids).tolist() == [0, np.inf]
    for wrong in (b"4\n7 0\n4 0\nEND", b"4\n4 0\n7 nan\nEND", b"4\n4 -1\n7 0\nEND"):
        with pytest.raises(ProtocolError):
            extension.decode_violations(wrong, ids)
