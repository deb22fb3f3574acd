"""Loads a user's own algorithm from a Python file, or from a package's entry point."""

import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, replace
from importlib.metadata import EntryPoint
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from controller.placement.algorithm import Algorithm, AlgorithmInputs
from controller.placement.keyword_arguments import keyword_arguments
from controller.placement.plan import Plan, Rejection
from topologies.errors import InputError, suggest
from topologies.network import Network
from topologies.scenario.validation import as_input_error
from topologies.workload import Demand

_PLAN = TypeAdapter(Plan)
_OUR_FOLDERS = tuple(Path(__file__).parents[2] / name for name in ("controller", "topologies"))
_SIGNATURE = "It should be: def place(network, demand, previous) -> Plan"


def from_file(file: str, function: str, inputs: AlgorithmInputs) -> Algorithm:
    """Loads `function` from a Python file.

    The file is run again on each load, so that no run sees another's global variables.
    """
    path = Path(file).resolve()
    spec = importlib.util.spec_from_file_location(f"mecbed_plugin_{path.stem}", path)
    if spec is None or not path.is_file():
        raise InputError("no such Python file", "Give path/to/file.py:function.", file)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    with _plugin_errors(file, "when it was loaded"):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    functions = {name: value for name, value in vars(module).items() if callable(value)}
    if function not in functions:
        own = [n for n, f in functions.items() if getattr(f, "__module__", "") == spec.name]
        fix = suggest(function, own) if own else _SIGNATURE
        raise InputError(f"it has no function {function!r}", fix, file)
    return guarded(functions[function], f"{file}:{function}", inputs)


def from_entry_point(entry: EntryPoint, inputs: AlgorithmInputs) -> Algorithm:
    with _plugin_errors(entry.value, "when it was loaded"):
        place = entry.load()
    return guarded(place, entry.value, inputs)


def file_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def guarded(place: Callable[..., object], name: str, inputs: AlgorithmInputs) -> Algorithm:
    """Wraps `place`: its exceptions become `InputError`s, and its plan's types are checked.

    It gets those of the `inputs` that it has a parameter for.
    """
    arguments_in = keyword_arguments(place, name, inputs)

    def checked(network: Network, demand: Demand, previous: Plan, /) -> Plan:
        when = f"in slot {demand.slot}"
        with _plugin_errors(name, when):
            plan: object = place(network, demand, previous, **arguments_in(demand.slot))
            fields = asdict(plan) if isinstance(plan, Plan) else None
        if fields is None:
            cause = f"your algorithm returned {type(plan).__name__} {when}, not a Plan"
            raise InputError(cause, _SIGNATURE, name)
        try:
            # "optimal" in a result file stands for a proof that mecbed has seen.
            valid = replace(_PLAN.validate_python(fields), status="feasible", gap=None)
        except ValidationError as error:
            raise as_input_error(error, f"the plan of {name} {when}") from error
        return replace(valid, rejections=tuple(map(_with_constraint, valid.rejections)))

    return checked


def _with_constraint(rejection: Rejection) -> Rejection:
    """Algorithms from before `constraint` name the budget at the start of their reason."""
    named = rejection.constraint is None and rejection.reason.startswith("budget:")
    return replace(rejection, constraint="budget") if named else rejection


@contextmanager
def _plugin_errors(name: str, when: str) -> Iterator[None]:
    """Turns an exception into an `InputError` that shows only the plug-in's own stack frames."""
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            yield
    except (Exception, SystemExit) as error:
        frames = [
            f"{Path(frame.filename).name}, line {frame.lineno}, in {frame.name}"
            for frame in traceback.extract_tb(error.__traceback__)
            if not any(map(Path(frame.filename).is_relative_to, _OUR_FOLDERS))
            and frame.filename != contextmanager.__code__.co_filename
        ]
        cause = f"your algorithm raised {type(error).__name__} {when}: {error}"
        fix = _SIGNATURE if isinstance(error, TypeError) and not frames else ""
        place = " > ".join(frames if len(frames) <= 6 else [*frames[:3], "...", *frames[-3:]])
        raise InputError(cause, fix, name, place) from error
