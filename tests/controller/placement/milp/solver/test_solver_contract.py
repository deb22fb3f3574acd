"""What every solver must do. CI needs the open ones; Gurobi and CPLEX are tested if installed."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import product

import psutil
import pytest

from controller.placement.algorithm import SolverError
from controller.placement.milp.solver.program import MixedIntegerProgram, OutOfTimeError, ones
from controller.placement.milp.solver.pulp_backend import PulpSolver
from controller.placement.milp.solver.pulp_solve import FAMILIES
from controller.results.reading import read_result
from tests.builders import ROOT, ctl
from tests.conftest import unavailable
from tests.controller.placement.milp.oracle import OBJECTIVES, tight_budget_scenario
from tests.controller.placement.milp.solver.market_split import market_split
from tests.controller.placement.milp.test_against_reference_model import assert_equals_oracle
from topologies.errors import InputError

pytestmark = pytest.mark.slow


COMMERCIAL = "gurobi", "cplex"
ENDLESS = "tests.controller.placement.milp.solver.market_split"


@pytest.fixture(params=FAMILIES, scope="module")
def name(request):
    try:
        PulpSolver(request.param)
    except InputError as error:
        (pytest.skip if request.param in COMMERCIAL else unavailable)(str(error))
    return request.param


@pytest.fixture
def tight(tmp_path):
    """A scenario that is small enough for the free licences."""
    (path := tmp_path / "tight.json").write_text(tight_budget_scenario(1).model_dump_json())
    return path


def soon(seconds=60):
    return time.monotonic() + seconds


def test_an_optimum_comes_with_its_proof(name):
    program, weights, prices = MixedIntegerProgram(), (5, 7, 4, 3), (8, 11, 6.5, 4.75)
    counts = [program.integer(3) for _ in weights]
    program.at_least(list(zip(counts, weights, strict=True)), 23)
    outcome = PulpSolver(name).minimise(program, list(zip(counts, prices, strict=True)), soon())

    def total(factors, values):
        return sum(factor * value for factor, value in zip(factors, values, strict=True))

    best = min(total(prices, n) for n in product(range(4), repeat=4) if total(weights, n) >= 23)
    assert (total(prices, outcome.values), outcome.bound) == pytest.approx((best, best))


@pytest.mark.parametrize("limit", [3, 50], ids=["only as integers", "as a linear program"])
def test_infeasibility_is_proven(name, limit):
    program = MixedIntegerProgram()
    x, y = program.integer(5), program.integer(5)
    program.equal([(x, 2), (y, 4)], limit)
    outcome = PulpSolver(name).minimise(program, ones([x, y]), soon())
    assert (outcome.values, outcome.bound) == (None, math.inf)


def test_the_best_solution_at_the_time_limit_is_used_but_not_called_optimal(name):
    program, objective = market_split(with_slack=True)
    outcome = PulpSolver(name).minimise(program, objective, soon(2.3))
    assert program.is_solution(outcome.values)
    assert outcome.bound < sum(outcome.values[variable] for variable, _ in objective) - 0.5


def test_no_solution_at_the_time_limit_is_not_called_infeasible(name):
    outcome = PulpSolver(name).minimise(*market_split(with_slack=False), soon(2.1))
    assert outcome.values is None
    assert outcome.bound <= 60


def test_a_solver_that_is_stopped_for_being_late_solves_the_next_program():
    try:
        solver = PulpSolver("glpk")  # its shortest limit is a second
    except InputError as error:
        unavailable(str(error))
    with pytest.raises(OutOfTimeError):
        solver.minimise(*market_split(with_slack=False), soon(0.05))
    program = MixedIntegerProgram()
    program.at_least(objective := ones([program.integer(5)]), 1.5)
    assert solver.minimise(program, objective, soon()).values == [2]


@pytest.mark.parametrize("algorithm", OBJECTIVES)
def test_plans_equal_the_oracle(name, algorithm):
    assert_equals_oracle(tight_budget_scenario(1), algorithm, name)


def test_standard_output_holds_only_the_json(name, tight):
    done = ctl("plan", tight, "--algo", "costm", "--solver", name, "--json")
    assert done.returncode == 0, done.stderr
    assert [slot["status"] for slot in json.loads(done.stdout)["slots"]] == ["optimal"] * 2


@contextmanager
def solving(name, folder):
    """`ctl plan`, and its descendants, during a solve that does not end in slot 2."""
    command = ["plan", "--algo", "costm", "--solver", name, "--time-limit", "600"]
    (folder / "tmp").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", ENDLESS, folder / "solving", *command, "--out", folder / "run"],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(folder / "tmp")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            while not (folder / "solving").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            time.sleep(1)
            descendants = psutil.Process(process.pid).children(recursive=True)
            yield process, descendants
        finally:
            process.kill()
    assert len(read_result(folder / "run").slots) == 1
    _, alive = psutil.wait_procs(descendants, timeout=10)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    assert not list((folder / "tmp").iterdir())


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["kill", "terminal"])
def test_ctrl_c_stops_a_solve_and_keeps_the_finished_slots(name, send, tmp_path):
    with solving(name, tmp_path) as (process, _):
        send(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=20)[1]
        assert process.returncode == 130


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "highs"], indirect=True)
def test_a_crash_is_a_clear_error_and_keeps_the_finished_slots(name, tmp_path):
    with solving(name, tmp_path) as (process, descendants):
        descendants[-1].kill()
        errors = process.communicate(timeout=20)[1]
        assert process.returncode == 2
        assert "Error: --solver: the solver" in errors
        assert "Traceback" not in errors


def test_a_model_too_large_for_a_free_licence_is_a_clear_error(name):
    program = MixedIntegerProgram()
    program.at_least(objective := ones(program.integer(1) for _ in range(2500)), 1)
    try:
        assert PulpSolver(name).minimise(program, objective, soon()).bound == pytest.approx(1)
    except SolverError as error:
        assert name in COMMERCIAL
        assert "limit" in str(error).lower()
