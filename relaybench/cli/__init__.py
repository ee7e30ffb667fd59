"""The `relaybench` command. Each subcommand is the function `command` in the module of its name.

These modules import only typer until a command runs, which keeps `--help` quick.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from relaybench.cli.output import show_error, show_warnings
from relaybench.cli.streams import guarded_streams
from sitemodel.errors import RelaybenchError

COMMANDS = (
    "demo",
    "init",
    "doctor",
    "link",
    "transfer",
    "survey",
    "walk",
    "scout",
    "fit",
    "predict",
    "profile",
    "plan",
    "evaluate",
    "verify",
    "repair",
    "report",
    "export",
    "runs",
    "outages",
    "battery",
    "merge",
    "relay",
    "provision",
    "calibrate",
    "experiment",
    "agent",
    "keys",
    "sweep",
)

_INTERRUPTED = 130


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"relaybench {version('relaybench')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Measure a site's radio links, plan where relays go, and verify them.

    In a workspace, the loop needs no arguments: survey, fit, plan, verify, report.
    """


def _app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in COMMANDS:
        command = import_module(f"relaybench.cli.{name}").command
        app.command(name, short_help=command.__doc__.partition("\n")[0])(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and end with its exit status."""
    with show_warnings(), guarded_streams():
        try:
            _app()(args=arguments, prog_name="relaybench")
        except RelaybenchError as error:
            show_error(str(error))
            sys.exit(error.exit_status)
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)
