"""Outcomes, starts, callbacks, threads and Ctrl-C."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bilinea
from bilinea import Model, Progress, Status


def test_an_outcome_answers_by_variable_position_and_name() -> None:
    model = Model()
    x, y = model.integer("x", 0.5, 3.5), model.binary("y")
    model.maximise(x - y)
    outcome = model.solve({"presolve.enabled": False}, threads=1)
    assert (outcome.status, outcome.objective, outcome.values) == ("optimal", 3, [3, 0])
    assert (outcome.solution, outcome.value(x * x + 1), model.outcome) == ({"x": 3, "y": 0}, 10, outcome)
    with pytest.raises(bilinea.InputError, match="late was added after the solve"):
        outcome.value(model.binary("late"))


def test_outcomes_without_an_optimum() -> None:
    model = Model()
    x, y = model.continuous("x", 0), model.continuous("y", 1, 2)
    model.maximise(x * y)
    assert model.solve().status is Status.UNBOUNDED
    model.add_row(x * y <= -1)
    outcome = model.solve()
    assert (outcome.status, outcome.objective, outcome.solution) == (Status.INFEASIBLE, None, None)
    with pytest.raises(bilinea.Error, match="no solution: the status is infeasible"):
        outcome.value(x)


def test_full_and_partial_starts_are_the_first_solutions(endless: Model) -> None:
    first = endless.solve(node_limit=1, threads=1)
    assert first.status is Status.NODE_LIMIT and first.solution
    partial = {x: first.value(x) for name, x in endless.variables.items() if name.startswith("x")}
    for start in [first.solution, first.values, partial, [partial, first.solution]]:
        seen: list[Progress] = []
        endless.solve(start=start, on_progress=seen.append, node_limit=1e0)
        assert seen[0].found_by == "start" and seen[0].objective <= first.objective + 1e-3


def test_a_callback_runs_on_the_calling_thread_and_can_cancel(endless: Model) -> None:
    found, threads, stops = [], set(), []

    def watch(progress: Progress) -> bool:
        threads.add(threading.get_ident())
        if progress.found_values:
            found.append(progress.objective)
        stops.append(progress.nodes > 10 and progress.gap is not None)
        return stops[-1]

    outcome = endless.solve(on_progress=watch, time_limit=60, threads=2)
    assert (outcome.status, threads, sum(stops)) == (Status.INTERRUPTED, {threading.get_ident()}, 1)
    assert found == sorted(found, reverse=True) and outcome.objective <= found[-1]


def test_a_callbacks_exception_propagates_and_the_incumbent_stays(endless: Model) -> None:
    def fail(progress: Progress) -> None:
        if progress.found_by:
            endless.binary("added meanwhile")
            raise LookupError("mine")

    with pytest.raises(LookupError, match="mine"):
        endless.solve(on_progress=fail, time_limit=60)
    assert endless.outcome.status is Status.INTERRUPTED
    assert len(endless.outcome.solution) == len(endless.variables) - 1


def test_ctrl_c_from_a_running_thread_raises_and_the_incumbent_stays(endless: Model) -> None:
    start = endless.solve(node_limit=1).solution
    # The timer can only fire if the solve has released the GIL.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        endless.solve(start=start, time_limit=60)
    assert endless.outcome.status is Status.INTERRUPTED and endless.outcome.solution


def test_threads_solve_one_model_at_the_same_time(endless: Model) -> None:
    both_are_solving = threading.Barrier(2, timeout=60)

    def solve(seed: int) -> Status:
        return endless.solve(on_progress=lambda _: both_are_solving.wait() >= 0, seed=seed, threads=1).status

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, [1, 2])) == [Status.INTERRUPTED] * 2


def test_an_unbounded_model_has_a_curve() -> None:
    model = Model()
    x, y = model.continuous("x"), model.continuous("y")
    model.add_row(x * y == 1)
    model.maximise(x)
    outcome = model.solve()
    assert outcome.curve is not None
    far = [sum(values[index] * 1e3**power for power, values in outcome.curve.items()) for index in (0, 1)]
    assert (outcome.status, outcome.variables_to_bound) == (Status.UNBOUNDED, [])
    assert far[0] > 100
    assert far[0] * far[1] == pytest.approx(1)


def test_a_checkpoint_is_resumed(tmp_path: Path) -> None:
    model = Model.read(Path(__file__).parent.parent / "checkpoints/split.lp")
    first = model.solve(node_limit=20, checkpoint=tmp_path / "state")
    second = model.solve(node_limit=20, resume=tmp_path / "state")
    assert first.status == Status.NODE_LIMIT
    assert second.nodes >= first.nodes + 20
    with pytest.raises(bilinea.InputError, match="another model"):
        Model().solve(resume=tmp_path / "state")
    with pytest.raises(FileNotFoundError):
        model.solve(resume=tmp_path / "absent")
    with pytest.raises(OSError, match="cannot write"):
        model.solve(checkpoint=tmp_path / "absent/state")


def test_only_true_from_the_callback_stops_the_solve() -> None:
    model = Model.read(Path(__file__).parent.parent / "checkpoints/split.lp")
    assert model.solve(node_limit=3000, on_progress=lambda _: 7).status == Status.NODE_LIMIT
