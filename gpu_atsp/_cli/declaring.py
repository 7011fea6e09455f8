"""Shows Typer the options that are declared in options.py."""

import inspect
from collections.abc import Callable
from typing import Annotated, TypeVar

import typer

from .options import Shared

Command = TypeVar("Command", bound=Callable[..., None])


def with_options(*shared: Shared) -> Callable[[Command], Command]:
    """Shows Typer these options in place of a command's `**options`."""

    def declare(command: Command) -> Command:
        signature = inspect.signature(command)
        *parameters, _ = signature.parameters.values()
        for each in shared:
            name, kind, is_switch = each.name, each.type, each.is_switch
            option = typer.Option(*each.flags, metavar=each.metavar, help=each.help)
            annotation = Annotated[kind if is_switch else kind | None, option]  # type: ignore[valid-type]
            command.__annotations__[name] = annotation
            parameters.append(
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=False if is_switch else None,
                    annotation=annotation,
                )
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return declare
