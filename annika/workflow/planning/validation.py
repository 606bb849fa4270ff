"""From what the user wrote to a pydantic model, or to one plain message."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from annika.errors import InputError, suggestion
from annika.workflow.planning.document import Entry, spelled

Model = TypeVar("Model", bound=BaseModel)
MAX_SHOWN = 80  # characters of an offending value


def validated(model: type[Model], section: Entry, owner: str) -> Model:
    """`section` holds the parameters by name, and `owner` says whose they are."""
    section = _tidied(section, model, owner)
    try:
        return model.model_validate(section.plain())
    except ValidationError as error:
        raise _fault(error.errors(), model, section, owner) from None


def alternatives(annotation: Any) -> Iterator[Any]:
    """The plain types that an annotation allows."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from alternatives(member)
    else:
        yield annotation


def _fields(annotation: Any) -> dict[str, Any]:
    return {
        name: field.annotation
        for option in alternatives(annotation)
        if isinstance(option, type) and issubclass(option, BaseModel)
        for name, field in option.model_fields.items()
    }


def _choices(annotation: Any) -> list[str]:
    choices: list[object] = []
    for option in alternatives(annotation):
        if get_origin(option) is Literal:
            choices += get_args(option)
        elif isinstance(option, type) and issubclass(option, Enum):
            choices += [member.value for member in option]
    return [choice for choice in choices if isinstance(choice, str)]


def _is_list(option: Any) -> bool:
    return get_origin(option) in (list, tuple, set, frozenset)


def _inner(annotation: Any, key: str | int) -> Any:
    """The annotation of what stands under this key, or at this position."""
    if isinstance(key, str):
        return _fields(annotation).get(key)
    return next((get_args(option)[0] for option in alternatives(annotation) if _is_list(option)), None)


def _tidied(entry: Entry, annotation: Any, owner: str) -> Entry:
    """Keys and choices in the model's letter case, and a lone value as a list of one where a list is due."""
    options = [option for option in alternatives(annotation) if option is not NoneType]
    value = entry.value
    if isinstance(value, bool) and options and set(options) <= {int, float}:
        value = str(value).lower()  # or pydantic would take it for 0 or 1
    elif isinstance(value, list) or (value is not None and options and all(map(_is_list, options))):
        value = [_tidied(item, _inner(annotation, 0), owner) for item in entry.as_list()]
    elif isinstance(value, dict) and (fields := _fields(annotation)):
        known = [*fields, *(key.lower() for key in value if not spelled(key, fields))]
        value = {
            key: _tidied(item, fields.get(key), owner) for key, item in entry.as_mapping(owner, known).items()
        }
    elif isinstance(value, str):
        value = spelled(value, _choices(annotation)) or value
    return replace(entry, value=value)


def _fault(errors: list[ErrorDetails], model: type[BaseModel], section: Entry, owner: str) -> InputError:
    # A misspelt key also makes the right one go missing, and is the more useful to hear of.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    entry, keys = section, []
    annotation: Any = model
    siblings: Mapping[str, Any] = {}
    for key in error["loc"]:  # which also names the members of unions; those are passed over
        children = dict(enumerate(entry.value)) if isinstance(entry.value, list) else entry.value
        if isinstance(children, dict) and key in children:
            entry, siblings, annotation = children[key], _fields(annotation), _inner(annotation, key)
            keys += [key] if isinstance(key, str) else []
    if error["type"] == "extra_forbidden":
        name = str(error["loc"][-1])
        return entry.fault(f"{owner}: '{name}' is not known here. {suggestion(name, siblings)}")
    if error["type"] == "missing":
        return entry.fault(f"{owner}: {'.'.join([*keys, str(error['loc'][-1])])} is missing. Add it.")
    subject = ".".join(keys or map(str, error["loc"][:1]))
    if keys and not isinstance(entry.value, dict):
        subject += f" is {_shown(entry.plain())}"
    reason = _reason(error, annotation).rstrip(".")
    reason += "" if reason.endswith("?") else "."
    return entry.fault(": ".join(filter(None, (owner, subject, reason))))


def _shown(value: object) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= MAX_SHOWN else f"{text[:MAX_SHOWN]}..."


def _reason(error: ErrorDetails, annotation: Any) -> str:
    kind, value, limits = error["type"], error["input"], error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return str(limits["error"])
    if kind in ("list_type", "tuple_type"):
        return "it should be a list, such as [a, b] or []"
    if kind in ("model_type", "dict_type"):
        return "it should be lines of `key: value`"
    if kind == "string_type":
        return "it should be a text. Put it in quotes"
    reason = error["msg"].replace("Input should", "it should").replace("String should", "it should")
    reason = reason.partition(", unable to")[0]
    if kind == "float_parsing" and "," in value:
        return f"{reason}. Write a decimal point, not a comma"
    if float in alternatives(annotation) and (
        percent := re.fullmatch(r"(\d{1,2}(\.\d+)?) *(%)?", str(value))
    ):
        is_fraction = limits.get("lt", limits.get("le", math.inf)) <= 1 <= float(percent[1])
        if is_fraction or percent[3]:
            return f"{reason}. For {percent[1]}%, write {float(percent[1]) / 100:g}"
    return reason
