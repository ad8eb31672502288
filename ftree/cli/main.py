"""The ftree command. Each subcommand is imported only when it is used."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import sys
import warnings
from time import monotonic

import click

from ftree.cli.output import complain
from ftree.process import claim
from ftree.version import __version__
from gates.errors import FtreeError, LimitError, suggestion

_COMMANDS = (
    "check",
    "plan",
    "analyze",
    "cutsets",
    "fmea",
    "risk",
    "sensitivity",
    "sweep",
    "monitor",
    "fit",
    "diff",
    "draw",
    "report",
    "convert",
    "edit",
)
_BAD_INPUT, _LIMIT_REACHED, _INTERRUPTED = 2, 3, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = {"analyse": "analyze"}.get(cmd_name, cmd_name)
        if name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"ftree.cli.{name}").command
        command.short_help = (command.help or "").partition("\n")[0]  # else click cuts it off at the line's end
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not (ctx.resilient_parsing or args[0].startswith("-") or self.get_command(ctx, args[0])):
            mend = suggestion(args[0], _COMMANDS) or f"Begin with one of {', '.join(_COMMANDS)}."
            ctx.fail(f"There is no command '{args[0]}'. {mend}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        ctx.meta["ftree.started"] = monotonic()
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_: complain("Warning", str(message))
                return super().invoke(ctx)
        except FtreeError as error:
            failure, code = str(error), _LIMIT_REACHED if isinstance(error, LimitError) else _BAD_INPUT
        except MemoryError:
            failure, code = "There is not enough memory. Try a smaller top, or a shorter --max-seconds.", _LIMIT_REACHED
        except KeyboardInterrupt:
            failure, code = "Stopped by Ctrl-C before the work was done.", _INTERRUPTED
        except BrokenPipeError:
            raise  # click ends quietly when a reader such as head has had enough
        except OSError as error:
            failure, code = f"{error.filename or 'Input or output failed'}: {error.strerror or error}.", _BAD_INPUT
        for line in failure.splitlines():
            complain("Error", line)
        ctx.exit(code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="ftree")
def cli() -> None:
    """Fault trees with load sharing, damage and dynamic gates.

    A FILE is a model in TOML, Open-PSA XML, Galileo, Storm JSON, FTAP, SAPHSOLVE, OpenFTA, PFTA, GraphML, CSV or xlsx.
    Several files make one model. example:NAME is a model that comes with ftree. To begin: ftree report
    example:stabilizer
    """


def main() -> None:
    """Run the command line."""
    claim()
    # Our own threads do the parallel work. BLAS's would only slow the start and fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and models make many objects and few cycles, so collecting often, and once more at exit, is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    cli(prog_name="ftree")
