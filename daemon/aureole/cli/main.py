"""Finds the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer
from typer.models import CommandInfo

from aureole import __version__
from aureole.console import options
from aureole.console.groups import with_groups_spread
from aureole.errors import AureoleError, InputError
from aureole_drivers.errors import DeviceError

_OBJECTS_OF_MODULES = 400_000
_LASTING = {"run", "hub", "demo", "simulate"}  # Their memory matters more than their start.


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"aureole {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Runs an atmospheric observing station with nobody there. Try `aureole demo`."""


def _command_modules() -> Iterator[str]:
    """The station's commands, and then those in each family's `commands` folder."""
    root = Path(__file__).parents[1]
    for folder in (root / "cli/commands", *sorted(root.glob("instruments/*/commands"))):
        for path in sorted(folder.glob("[!_]*.py")):
            yield ".".join(path.relative_to(root.parent).with_suffix("").parts)


def build_app(name: str | None = None) -> typer.Typer:
    """If `name` is a command, the app has that one alone, which saves loading the others."""
    modules = list(_command_modules())
    if name:
        # Most modules are named after their command.
        stem = "." + name.replace("-", "_")
        for module in sorted(modules, key=lambda each: not each.endswith(stem)):
            app = _app_of([module])
            own = [each for each in app.registered_commands if _name_of(each) == name]
            if own or any(group.name == name for group in app.registered_groups):
                app.registered_commands = own
                return app
    return _app_of(modules)


def _name_of(command: CommandInfo) -> str:
    return command.name or getattr(command.callback, "__name__", "").replace("_", "-")


def _app_of(modules: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    for module in modules:
        importlib.import_module(module).register(app)
    for command in app.registered_commands:
        command.callback = command.callback and with_groups_spread(command.callback)
    # The help shows its panels in the order of their first commands.
    app.registered_commands.sort(key=lambda each: each.rich_help_panel != options.STATION_PANEL)
    return app


def _spare_the_collector() -> None:
    """Modules are never garbage, yet searching them for it would be a fifth of a short run."""
    usual = gc.get_threshold()

    def restore(*_: object) -> None:
        gc.set_threshold(*usual)
        gc.callbacks.remove(restore)

    gc.set_threshold(_OBJECTS_OF_MODULES)
    gc.callbacks.append(restore)
    atexit.register(gc.freeze)  # Every file has been closed by then, so no finaliser is needed.


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small: more threads would only spin. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package in search of its plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    if arguments is None:
        arguments = sys.argv[1:]
        if _LASTING.isdisjoint(arguments[:1]):
            _spare_the_collector()
    try:
        build_app(*arguments[:1])(arguments, prog_name="aureole")
    except MemoryError:
        print("error: the memory ran out; give shorter files, or fewer at a time", file=sys.stderr)
        sys.exit(1)
    except (AureoleError, DeviceError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
