"""Turns a command that takes a problem into one subcommand per declared problem, with that problem's options."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from hubmodels.instances import load
from hubmodels.solvers.declaration import Declaration

Instance = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="example, a benchmark such as ap50, a CSV folder, a workbook or an AP file."
    ),
]


def add_problem_commands(
    app: typer.Typer, name: str, command: Callable[..., None], declarations: Iterable[Declaration]
) -> None:
    """Add ``name PROBLEM INSTANCE [options]``. `command` takes the problem, and then its own options."""
    group = typer.Typer(no_args_is_help=True, help=inspect.getdoc(command), subcommand_metavar="PROBLEM INSTANCE")
    for declaration in declarations:
        methods = ", ".join(entry.name for entry in declaration.entries)
        about = f"The {declaration.problem.title}. Methods: {methods}."
        group.command(declaration.problem.name, help=about)(_for_problem(command, declaration))
    app.add_typer(group, name=name)


def _for_problem(command: Callable[..., None], declaration: Declaration) -> Callable[..., None]:
    options = declaration.problem.declared

    def run(instance: str, **arguments: Any) -> None:
        chosen = {option.name: arguments.pop(option.name) for option in options}
        given = {name: value for name, value in chosen.items() if value is not None}
        command(declaration.problem(load(instance), **given), **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [inspect.Parameter("instance", keyword, annotation=Instance)]
    for option in options:
        flag = typer.Option("--" + option.name.replace("_", "-"), help=option.help, metavar=option.metavar)
        parameters.append(
            inspect.Parameter(option.name, keyword, default=None, annotation=Annotated[option.kind | None, flag])
        )
    parameters += [own.replace(kind=keyword) for own in list(inspect.signature(command).parameters.values())[1:]]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
