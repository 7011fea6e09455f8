"""Shows Typer the options that are declared in options.py."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from .options import GROUPS, Shared

Command = TypeVar("Command", bound=Callable[..., None])


class GroupedCommand(TyperCommand):
    """This command's help has the options in groups.

    Typer's own groups need Rich, which is slow to start.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        arguments = [each.name for each in self.params if each.param_type_name == "argument"]
        groups = {"Arguments": arguments} | {title: x.split() for title, x in GROUPS.items()}
        ungrouped = [
            name for name in records if not any(name in names for names in groups.values())
        ]
        groups["Common options"] += ungrouped
        for title, names in groups.items():
            if rows := [row for name in names if (row := records.get(name))]:
                with formatter.section(title):
                    formatter.write_dl(rows)


def with_options(*shared: Shared) -> Callable[[Command], Command]:
    """Shows Typer these options in place of a command's `**options`."""

    def declare(command: Command) -> Command:
        signature = inspect.signature(command)
        *parameters, _ = signature.parameters.values()
        for each in shared:
            name = each.name
            kind = each.type
            is_switch = each.is_switch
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
