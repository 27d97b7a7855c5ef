"""A formula is read as a mathematician would read it, or refused."""

import math
import random
import re

import mpmath
import numpy as np
import pytest

from spectral import InputError, Problem, coefficients, solve_modes
from tests.support.printing import Printer, random_expression, value_of

GOOD = {"alpha": 0.4, "mu": 1}
X, T = 0.7, 0.3


@pytest.mark.parametrize(
    ("factor", "truth"),
    [
        ("e⁻ᵗ", 0.035167797955758434),
        ("tᵅ⁻¹", 0.10272202144182036),
        ("tᵅ⁺¹", 0.02976310093894344),
        ("t²ᵅ", 0.035560697342628436),
    ],
)
def test_a_run_of_raised_characters_is_one_exponent(factor, truth):
    modes = solve_modes(Problem(alpha=0.5, mu=1, source=f"{factor}·sin(pi*x)"), 1)
    assert abs(modes.B[0] - truth) <= modes.B_error[0] < 1e-12


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("e⁻²ᵅᵗ", math.exp(-0.8 * T)),
        ("t²⁽ᵅ⁻¹⁾", T**-1.2),
        ("t¹ᐟ²", T**0.5),
        ("t^1⁄2", T**0.5),
        ("2^t²", 2 ** (T**2)),
        ("eˣ⁺ᵗ", math.exp(X + T)),
        ("10⁻³·log₂(x)", 1e-3 * math.log2(X)),
        ("1e−3π", 1e-3 * math.pi),
        ("-2²", -4),
    ],
)
def test_pasted_notation(formula, truth):
    assert Problem(**GOOD, source=formula).source(X, T) == pytest.approx(truth, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "formula",
    [
        *("e⁻ˣ²", "t¹ᐟ²ᵗ", "t²^3", "t² ³", "t¹⁄₂", "t⁰·⁵", "sin²(x)", "sin⁻¹(x)", "2₃", "1①"),
        *("t××2", "t*·2", "2𝑒−1", "1/+2π", "e^--2π", "1½", "tⁿ", "tª", "(t⁾⁺⁽²)", "t^*2"),
    ],
)
def test_what_has_no_one_reading_is_refused(formula):
    with pytest.raises(InputError, match="not a valid formula"):
        Problem(**GOOD, source=formula)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_in_random_notation_keep_their_value(seed):
    rng, point = random.Random(seed), {"x": X, "t": T, "alpha": 0.4}
    for _ in range(100):
        expression = random_expression(rng, 4)
        text = Printer(rng).text(expression)
        found = Problem(**GOOD, source=text).source(X, T)
        assert found == pytest.approx(float(value_of(expression, point)), rel=1e-11, abs=1e-13), (
            text
        )


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_formula_is_refused_or_read_as_python_reads_it(seed):
    rng, read = random.Random(seed), 0
    names = {
        name: getattr(mpmath, name)
        for name in ("sin", "cos", "tan", "exp", "atan", "sqrt", "pi", "e")
    }
    names |= {"x": mpmath.mpf(X), "t": mpmath.mpf(T), "alpha": mpmath.mpf(0.4), "T": 1, "l": 1}
    for _ in range(300):
        text = list(Printer(rng, pasted=False).text(random_expression(rng, 3)))
        text[rng.randrange(len(text))] = rng.choice([*"+-*/().e1 tx,", "", "**"])
        try:
            found = Problem(**GOOD, source="".join(text)).source(X, T)
        except InputError:
            continue
        read += 1
        truth = eval(re.sub(r"\.(?=[*/])", "", "".join(text)), {"__builtins__": {}}, names)
        assert found == pytest.approx(float(truth), rel=1e-9, abs=1e-12), "".join(text)
    assert read > 30


@pytest.mark.parametrize("operator", "+-*/")
def test_a_long_run_of_one_operator_is_not_nesting(operator):
    text = operator.join(f"(1 + x/{k})" for k in range(1, 401))
    terms = 1 + X / np.arange(1, 401)
    truth = {"+": terms.sum(), "-": 2 * terms[0] - terms.sum(), "*": terms.prod()}
    found = Problem(**GOOD, initial=text).initial(X)
    assert found == pytest.approx(
        truth.get(operator, terms[0] ** 2 / terms.prod()), rel=1e-13, abs=0
    )


def test_a_sum_of_many_sines_has_their_coefficients():
    k = np.arange(1, 161)
    found = coefficients(
        Problem(**GOOD, initial="+".join(f"sin({n}*pi*x)/{n * n}" for n in k)), 160
    )
    assert np.all(np.abs(found - 1 / k**2) <= found.error)
    assert found.error.max() < 1e-13


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2.*x", 6),
        ("1./x", 1 / 3),
        ("x.^2./3", 3),
        ("2.^x.*t", 16),
        ("-x.^-2", -1 / 9),
        ("x .* (1 - x) ./ t .^ 2", -1.5),
        ("1.5.*x.^(t.^2)", 121.5),
        ("(x.^t).^3 + 2..*1e-1.*x².*π./π", 730.8),
        ("2.^t^3", 256),
    ],
)
def test_matlabs_operators(text, value):
    assert Problem(0.5, 1, source=text).source(3, 2) == pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize("text", ["x.^t.^2", "2.^3.^2", "x.^-t^2", "x*.*2", ".*x", "x.*"])
def test_matlabs_notation_with_two_readings_or_none_is_refused(text):
    with pytest.raises(InputError, match="not a valid formula"):
        Problem(0.5, 1, source=text)


@pytest.mark.parametrize("text", ["√t + 1", "1 + √ 2", "√π*t"])
def test_a_root_without_brackets_is_refused_with_the_cause(text):
    with pytest.raises(InputError, match=r"write √\(\.\.\.\)"):
        Problem(alpha=0.5, mu=1, source=text)
