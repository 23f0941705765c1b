"""What would be misread is refused, what is refused changes nothing, and what is ignored is logged."""

import math
from pathlib import Path

import pytest

from bilinea import InputError, Model, bilinear, linear, matvec


def test_dictionaries_and_sets_are_no_vectors() -> None:
    model = Model()
    by_number = {i: model.continuous(f"x{i}", 0, 1) for i in range(2)}
    x, unit = list(by_number.values()), [[1, 0], [0, 1]]
    for call in [
        lambda vector: linear([1, 2], vector),
        lambda vector: matvec(unit, vector),
        lambda vector: bilinear(vector, unit, x),
        lambda vector: bilinear(x, unit, vector),
        lambda vector: model.add_rows(vector, upper=[1, 2]),
        model.add_sos2,
    ]:
        for vector, message in [(by_number, "values"), (model.variables, "values"), (set(x), "no order")]:
            with pytest.raises(TypeError, match=message):
                call(vector)
    with pytest.raises(TypeError, match="dict"):
        linear({0: 5, 1: 6}, x)
    assert "rows 0" in repr(model)
    model.add_rows(set(x), upper=0.5)
    model.maximise(linear([1, 2], by_number.values()))
    assert model.solve().objective == pytest.approx(1.5)


def test_a_refused_call_changes_nothing() -> None:
    model = Model()
    x, stranger = model.continuous("x", 0, 9), Model().binary("stranger")
    outcome = model.solve()
    for call in [
        lambda: model.add_rows([x, stranger], upper=1),
        lambda: model.add_rows([x, "x"], upper=1),
        lambda: model.add_rows([x, x * math.inf], upper=1),
        lambda: model.add_rows([x, x], upper=[1, math.nan]),
        lambda: model.add_row(x.between(0, math.nan)),
        lambda: model.add_sos1([x, x]),
        lambda: model.solve(time_limt=1),
        lambda: model.solve(start={"y": 1}),
    ]:
        with pytest.raises((InputError, TypeError)):
            call()
    assert model.outcome is outcome and "rows 0" in repr(model)
    model.add_row(x <= 5)
    model.write("model.lp")
    assert "_1:" in Path("model.lp").read_text()


def test_an_infeasible_start_and_a_hindered_technique_are_logged(caplog: pytest.LogCaptureFixture) -> None:
    model = Model()
    x = model.integer("x", 0, 9)
    model.add_row(x <= 5, "cap")
    model.solve({"cuts.enabled": False, "cuts.projections": True}, start=[{x: 1}, {x: 8}])
    hindered, start = caplog.messages
    assert hindered == "cuts.enabled=false is in the way of cuts.projections=true"
    assert start.startswith("starting point 2 is not feasible (row cap violated")
