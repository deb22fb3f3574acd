"""Strict base class for input sections, and pydantic's errors as plain causes and fixes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from topologies.errors import InputError, KeyPath
from topologies.scenario.key_suggestions import is_rest_of_a_value, suggest_key
from topologies.scenario.value_suggestions import explain
from topologies.wording import printable


class FieldError(ValueError):
    """A validator's error. `path` leads from the validated section to the wrong value."""

    def __init__(self, path: KeyPath, cause: str, fix: str) -> None:
        super().__init__(f"{cause}. {fix}")
        self.path = path
        self.cause = cause
        self.fix = fix


class SeveralFieldsError(ValueError):
    """All that one validator found, since pydantic takes one exception from it."""

    def __init__(self, errors: Sequence[FieldError]) -> None:
        super().__init__(" ".join(map(str, errors[:10])))
        self.errors = errors


class Section(BaseModel):
    """The base of a scenario's sections: frozen, and refusing unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        # pydantic's own error for this does not carry the keys that a suggestion needs.
        if isinstance(data, dict) and not data.keys() <= cls.model_fields.keys():
            raise SeveralFieldsError(list(_errors_with_unknown_keys(cls, data)))
        return data


_Section = TypeVar("_Section", bound=Section)


def with_defaults(section: _Section, **values: object) -> _Section:
    """A copy with these values, whose keys still count as left out in `model_fields_set`."""
    copy = section.model_copy(update=values)
    copy.model_fields_set.difference_update(values)
    return copy


def written_keys(section: type[Section], data: Mapping[str, object]) -> dict[str, str]:
    """For each of the section's keys, the key of `data` that is it or that probably means it."""
    written = {key: key for key in data if key in section.model_fields}
    for key in data:
        if key not in section.model_fields:
            _, meant, has_same_form = suggest_key(str(key), section)
            if meant and has_same_form:
                written.setdefault(meant, key)
    return written


def _errors_with_unknown_keys(section: type[Section], data: dict[str, Any]) -> Iterator[FieldError]:
    """The unknown keys, and the mistakes that would remain if those were corrected."""
    written = written_keys(section, data)
    unknown = {
        key: suggest_key(str(key), section) for key in data if key not in section.model_fields
    }
    parts: dict[tuple[str | None, str], list[str]] = {}
    for key, (fix, meant, has_same_form) in unknown.items():
        if meant and not has_same_form:
            parts.setdefault((meant, fix), []).append(key)
        else:
            yield FieldError((key,), f"unknown key {key!r}", fix)
    for (_, fix), keys in parts.items():
        cause = f"unknown key{'s' * (len(keys) > 1)} {' and '.join(map(repr, keys))}"
        yield FieldError((keys[0],), cause, fix)
    try:
        section.model_validate({meant: data[key] for meant, key in written.items()})
    except ValidationError as error:
        explained = {meant for meant, _ in parts}
        cut = {key for key, after in pairwise(data) if is_rest_of_a_value(after)}
        unclear = cut | (explained - written.keys())
        # A key that was left out here may settle what the section as a whole complains of.
        problems = (p for p in error.errors() if p["loc"] or len(written) == len(data))
        for found in field_errors(problems):
            if not found.path:
                yield found
            elif (first := str(found.path[0])) not in unclear:
                path = (written.get(first, first), *found.path[1:])
                yield FieldError(path, found.cause, found.fix)


def field_errors(problems: Iterable[ErrorDetails]) -> Iterator[FieldError]:
    """The problems of a `ValidationError`, each with its whole path."""
    last: KeyPath = ()
    for problem in problems:
        path: KeyPath = tuple(part for part in problem["loc"] if part != "[key]")
        raised = problem.get("ctx", {}).get("error")
        if isinstance(raised, FieldError | SeveralFieldsError):
            for found in [raised] if isinstance(raised, FieldError) else raised.errors:
                yield FieldError(path + found.path, found.cause, found.fix)
        # pydantic counts only the valid items of a list.
        elif not (problem["type"] == "too_short" and last[: len(path)] == path):
            yield FieldError(*explain(path, problem))
        last = path


def as_input_error(error: ValidationError, file: str) -> InputError:
    """The first problem in pydantic's `error`, for data that no person wrote line by line."""
    first = next(field_errors(error.errors()))
    return InputError(first.cause, first.fix, file, path_text(first.path))


def path_text(path: KeyPath) -> str:
    """`path` as messages show it, such as links[0].ends."""
    dotted = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return printable(dotted.removeprefix("."))
