"""Make a command's arguments and flags from options models.

Values pass through as text and the models validate them, so a flag means exactly what the Python
keyword and the REST input of the same name do.
"""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from ridgepole.options.base import ARGUMENT, COMMAS, INPUT, Metavar, Options, is_list

_SHORT = {"out": ["-o"]}


def with_flags(action: Callable[[dict[str, Any]], None], *models: type[Options]) -> Callable:
    """A typer command that calls `action` with the values that the user gave."""
    fields = {name: field for model in models for name, field in model.model_fields.items()}

    def command(**values: Any) -> None:
        given = {name: value for name, value in values.items() if value not in (None, [], ())}
        for name in given:
            if COMMAS in fields[name].metadata and isinstance(given[name], list | tuple):
                given[name] = ",".join(given[name])
        action(given)

    order = sorted(fields, key=lambda name: not fields[name].is_required())
    parameters = [_parameter(name, fields[name]) for name in order]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def speller(*models: type[Options]) -> Callable[[str], str]:
    """How the command line writes each field's name."""
    arguments = {name for model in models for name in model.marked(ARGUMENT)}
    return lambda name: name.upper() if name in arguments else "--" + name.replace("_", "-")


def _parameter(name: str, field: FieldInfo) -> Parameter:
    flag, text = name.replace("_", "-"), field.description or ""
    kind: Any = list[str] if is_list(field.annotation) else str
    if ARGUMENT in field.metadata:
        info = typer.Argument(metavar=name.upper(), help=text, show_default=False)
    elif field.annotation in (bool, bool | None):
        default = f"  [default: {'' if field.default else 'no-'}{flag}]"
        text += "" if field.default is None else default
        kind, info = bool, typer.Option(f"--{flag}/--no-{flag}", help=text, show_default=False)
    else:
        if kind is not str and COMMAS not in field.metadata:
            text += " May be repeated."
        if not field.is_required() and (default := _default(field)):
            text += f"  [default: {default}]"
        names = [f"--{flag}", *_SHORT.get(name, [])]
        info = typer.Option(*names, metavar=_metavar(name, field), help=text, show_default=False)
    if field.is_required():
        return Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[kind, info])
    return Parameter(
        name, Parameter.KEYWORD_ONLY, annotation=Annotated[kind | None, info], default=None
    )


def _default(field: FieldInfo) -> str:
    value = field.get_default(call_default_factory=True)
    items = value if isinstance(value, tuple | list) else [] if value is None else [value]
    return ",".join(f"{item:g}" if isinstance(item, float) else str(item) for item in items)


def _metavar(name: str, field: FieldInfo) -> str:
    for mark in field.metadata:
        if isinstance(mark, Metavar):
            return mark.text
    if choices := _choices(field.annotation):
        return ("," if COMMAS in field.metadata else "|").join(choices)
    return "FILE" if INPUT in field.metadata else name.rpartition("_")[2].upper()


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]
