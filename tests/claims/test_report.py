"""Choosing claims, and the report as a record, a table, JSON and a figure."""

import json

import pytest

import verify
from spectral import InputError, Problem
from verify.display.json_text import to_json


@pytest.fixture(scope="module")
def report():
    return verify.check()


def test_the_default_is_the_main_claims_on_the_papers_example(report):
    assert report.ok is True
    assert report.problem == verify.example()
    assert {claim.number for claim in report.claims} == {1, 2, 9, 10}
    for claim in report.claims:
        assert (claim.verdict, claim.margin > 0) == ("holds", True)
        assert claim.statement
        assert claim.examined


def test_all_covers_every_claim():
    claims = verify.check(claims="all").claims
    assert {claim.number for claim in claims} == set(range(1, 12))
    assert {claim.verdict for claim in claims} == {"holds"}


def test_claims_are_chosen_by_number_and_name():
    names = [claim.name for claim in verify.check(claims=["weights", 1, "1"]).claims]
    assert names == ["positivity", "monotonicity", "weights"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"claims": 12}, "from 1 to 11"),
        ({"claims": "positivty"}, "did you mean 'positivity'"),
        ({"claims": []}, "empty"),
        ({"scheme": "l1"}, "scheme must be a function"),
        ({"problem": "paper.toml"}, "must be a spectral.Problem"),
        ({"digits": 0}, "digits must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        verify.check(**options)


def test_the_table_fits_a_terminal_and_shows_in_jupyter(report):
    assert max(map(len, str(report).splitlines())) <= 100
    assert str(report).endswith("OK: 9 hold.")
    assert report._repr_html_().count("<tr>") == 1 + len(report.claims)


def test_json_is_strict_even_without_margins():
    content = json.loads(to_json(verify.check(Problem(0.5, 0), claims=[1, 2])))
    assert content["ok"] is True
    assert [claim["margin"] is None for claim in content["claims"]] == [False, False, True, True]


def test_the_figure_has_the_bounds_and_both_directions(report):
    panels = report.plot().axes
    assert len(panels) == 4
    assert all(panel.get_xlabel() and panel.get_ylabel() for panel in panels)
    A, *_, E, uniform = (line.get_ydata()[-1] for line in panels[0].lines)
    assert (A, E, uniform) == pytest.approx((0.52069, 0.5, 0.36788), abs=1e-5)


@pytest.mark.parametrize("problem", [Problem(0.5, 0), Problem(0.5, 1e-6, width=2)])
def test_the_figure_copes_without_bounds_or_scheme(problem):
    figure = verify.check(problem, claims="positivity").plot()
    figure.draw_without_rendering()
    assert len(figure.axes) == 2
