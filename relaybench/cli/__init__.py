"""The `relaybench` command: its subcommands, its grouped `--help` and its exit status.

The modules of this package import no heavy library until a command runs, so `--help` is quick.
"""

import atexit
import gc
import sys
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from relaybench.cli.commands.deploying import provision, verify
from relaybench.cli.commands.editing import compare, edit, kit
from relaybench.cli.commands.link_tests import link, relay, transfer
from relaybench.cli.commands.measuring import survey, walk
from relaybench.cli.commands.modelling import fit, predict, profile
from relaybench.cli.commands.monitoring import monitor
from relaybench.cli.commands.planning import battery, evaluate, outages, plan, scout
from relaybench.cli.commands.radio_setup import agent, calibrate, doctor, keys
from relaybench.cli.commands.repairing import repair
from relaybench.cli.commands.results import export, merge, report, runs
from relaybench.cli.commands.serving import serve
from relaybench.cli.commands.starting import demo, init
from relaybench.cli.commands.studies import experiment, sweep
from relaybench.cli.output import show_error, show_warnings
from relaybench.cli.streams import guarded_streams
from relaybench.terminal import stages_shown
from sitemodel.errors import RelaybenchError
from sitemodel.progress import shown_by

_SECTIONS: dict[str, list[Any]] = {
    "Get started": [demo, init, serve],
    "Set up radios": [doctor, calibrate, agent, keys],
    "Test a link": [link, transfer, relay],
    "Measure the site": [survey, walk],
    "Model propagation": [fit, predict, profile],
    "Plan": [plan, scout, evaluate, outages, battery],
    "Change and price a plan": [edit, compare, kit],
    "Deploy, verify and repair": [provision, verify, monitor, repair],
    "Reports and files": [report, export, runs, merge],
    "Studies": [experiment, sweep],
}
_INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 50_000


class _SectionedHelp(TyperGroup):
    """Lists the commands under headings. Typer does so only through rich, which loads slowly."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, commands in _SECTIONS.items():
            names = [command.__name__ for command in commands]
            with formatter.section(heading):
                formatter.write_dl([(n.ljust(width), self.commands[n].short_help) for n in names])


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

    The usual order is survey, fit, plan, verify, report. In a folder made by `init` they need no
    arguments. `relaybench COMMAND --help` describes each.
    """


@cache
def _app() -> Any:
    """Build the command, with its subcommands in `commands`."""
    app = typer.Typer(
        cls=_SectionedHelp,
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for commands in _SECTIONS.values():
        for command in commands:
            app.command(short_help=command.__doc__.partition("\n")[0])(command)
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command in `arguments`, or on the command line, and exit with its status."""
    # Collecting garbage among the libraries' many objects would take a tenth of a command's time.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    with show_warnings(), guarded_streams(), shown_by(stages_shown):
        try:
            _app()(args=arguments, prog_name="relaybench")
        except RelaybenchError as error:
            show_error(str(error))
            sys.exit(error.exit_status)
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)
