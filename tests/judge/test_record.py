import csv
import json

import numpy as np
import pytest

from examples import second_order
from spectral import InputError
from tests.support.schemes import l1
from verify import convergence, example, plot_work_precision


@pytest.fixture(scope="module")
def study():
    return convergence(l1, example("paper"), N=16, M=[16, 32, 64])


def test_every_rendering_has_the_same_numbers(study, tmp_path):
    texts = {
        kind: study.save(tmp_path / f"a.{kind}").read_text("utf-8")
        for kind in ("txt", "md", "tex", "csv", "json")
    }
    error = study.errors["H1"][-1]
    for text in (texts["txt"], texts["md"], str(study), study._repr_html_()):
        assert f"{error:.3e}" in text
        assert study.reason in text
    assert r"\toprule" in texts["tex"]
    assert f"{error:.2e}".split("e")[0] in texts["tex"]
    assert float(list(csv.DictReader(texts["csv"].splitlines()))[2]["H1 error"]) == error
    record = json.loads(texts["json"])
    assert (record["ok"], record["order"], record["errors"]["H1"][-1]) == (True, study.order, error)


def test_an_unknown_format_is_refused(study, tmp_path):
    with pytest.raises(InputError, match="extension"):
        study.save(tmp_path / "a.docx")


def test_the_plot_is_log_log_with_slope_guides(study, tmp_path):
    at_T, _ = study.plot().axes
    assert (at_T.get_xscale(), at_T.get_yscale()) == ("log", "log")
    assert np.array_equal(at_T.lines[0].get_ydata(), study.errors["max"])
    for guide, label in zip(at_T.lines[3:], at_T.texts, strict=True):
        run, rise = np.diff(np.log(guide.get_xydata()), axis=0)[0]
        assert label.get_text() == f"order {-rise / run:.3g}"
    assert study.save(tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_work_precision_draws_the_total_error_of_each_scheme(study):
    [panel] = plot_work_precision({"a": study, "_$b": study}, work="unknowns").axes
    assert np.array_equal(panel.lines[1].get_xydata().T, [16 * study.M, study.total["max"]])
    assert len(panel.get_legend().texts) == 2
    with pytest.raises(InputError, match="map names"):
        plot_work_precision([study])


def test_the_worked_example_doubles_the_order(capsys):
    first, second = second_order.main().values()
    assert (first.order, second.order) == pytest.approx((1, 2), abs=0.03)
    assert second.errors["max"][-1] < first.errors["max"][-1] / 100
    assert f"order {second.order:.2f}" in capsys.readouterr().out
