"""Makes a scenario from another tool's file, and writes scenario files."""

import errno
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from controller.results.writing import check_writable, write_atomically
from topologies.errors import InputError, suggest
from topologies.importers.graphs.options import TopologyOptions
from topologies.importers.sites.options import SiteOptions, parse_bbox
from topologies.notices import notice
from topologies.scenario.program_folder import with_relative_folder
from topologies.scenario.schema import Scenario
from topologies.scenario.validation import as_input_error
from topologies.scenario.writer import scenario_yaml

_Options = TypeVar("_Options", SiteOptions, TopologyOptions)


def import_sites(file: str | os.PathLike[str], **options: Any) -> Scenario:
    """Makes a scenario from a table of cell sites, as `ctl import sites` does.

    What was assumed, merged or dropped is a warning of the logger "mecbed".

    Args:
        file: A CSV or GeoJSON file.
        options: The fields of `SiteOptions`. `bbox` is west, south, east and north.

    Raises:
        InputError: The file cannot be read as sites, or an option is wrong.
    """
    from topologies.importers.sites import importer

    if isinstance(options.get("users"), os.PathLike):
        options["users"] = os.fsdecode(options["users"])
    if (box := options.get("bbox")) is not None:
        options["bbox"] = parse_bbox(
            ",".join(map(str, box)) if isinstance(box, list | tuple) else str(box)
        )
    return _noted(*importer.import_sites(Path(os.fsdecode(file)), _checked(SiteOptions, options)))


def import_topology(file: str | os.PathLike[str], **options: Any) -> Scenario:
    """Makes a scenario from a transport network, as `ctl import topology` does.

    What was assumed is a warning of the logger "mecbed".

    Args:
        file: GraphML, GML, node-link JSON or SNDlib.
        options: The fields of `TopologyOptions`.

    Raises:
        InputError: The file cannot be read as a graph, or an option is wrong.
    """
    from topologies.importers.graphs import importer

    path = Path(os.fsdecode(file))
    return _noted(*importer.import_topology(path, _checked(TopologyOptions, options), path.stem))


def save_scenario(scenario: Scenario, file: str | os.PathLike[str], *, force: bool = False) -> None:
    """Writes a scenario as a YAML file, which every command takes.

    Args:
        scenario: The scenario to save.
        file: Where to write. Its folder is made if it does not exist.
        force: Whether to replace a file that is there.

    Raises:
        InputError: The file cannot be written, or it exists and `force` is false.
    """
    check_target(path := Path(os.fsdecode(file)), force, ())
    write_scenario_file(scenario, path)


def _checked(kind: type[_Options], options: Mapping[str, Any]) -> _Options:
    known = {field.name: field for field in fields(kind)}
    given = dict(options)
    for name, value in options.items():
        if name not in known:
            raise InputError(f"unknown option {name!r}", suggest(name, known), place=name)
        if isinstance(value, str) and known[name].default == ():  # one name in place of a list
            given[name] = [value]
    try:
        return TypeAdapter(kind).validate_python(given)
    except ValidationError as error:
        raise as_input_error(error, "options") from None


def _noted(scenario: Scenario, notes: Sequence[str]) -> Scenario:
    for note in notes:
        notice(note)
    return scenario


def write_scenario_file(
    scenario: Scenario,
    out: Path,
    notes: Sequence[str] = (),
    key_comments: Mapping[str, str] | None = None,
) -> None:
    """Call `check_target` first. The notes head the file."""
    text = scenario_yaml(with_relative_folder(scenario, out.parent), notes, key_comments)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(out.resolve(), text)
    except OSError as error:
        raise _unwritable(out, error) from error


def check_target(out: Path, force: bool, inputs: Sequence[Path]) -> None:
    """Raises `InputError` unless `out` may and can be written. It makes nothing."""
    target = Path(os.path.realpath(out))
    try:
        if target.is_symlink():
            raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
        if out.exists() or target.exists():
            if not target.is_file():
                fix = "Name a file, such as scenario.yaml."
                raise InputError("this is a folder or a device", fix, str(out))
            if any(given.exists() and target.samefile(given) for given in inputs):
                fix = "Give --out another name."
                raise InputError("this is the file being imported or read", fix, str(out))
            if not force:
                fix = "Choose another name, or add --force to replace it."
                raise InputError("the file exists", fix, str(out))
        check_writable(next(filter(os.path.lexists, target.parents)))
    except OSError as error:
        raise _unwritable(out, error) from error


def _unwritable(out: Path, error: OSError) -> InputError:
    fix = "Name a file in a folder that you can write to."
    return InputError(f"cannot write it ({error.strerror})", fix, str(out))
