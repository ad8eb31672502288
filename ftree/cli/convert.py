"""ftree convert: write a model in another format."""

from __future__ import annotations

from pathlib import Path

import click

from ftree import formats
from ftree.cli import options
from ftree.cli.output import complain, say, warn
from ftree.files import write_atomically
from ftree.formats.registry import format_to_write


@click.command("convert")
@options.files
@click.argument("output", metavar="OUTPUT")
@click.option("--to", type=click.Choice(list(formats.FORMATS)), help="The format. By default, OUTPUT's ending decides.")
@click.option(
    "--part",
    type=click.Choice(["model", "data", "bdd"]),
    default="model",
    help="data: a table of the failure data alone. bdd: the graph of the top's BDD.",
)
@options.tops
@options.settings
@click.option("--lossy", is_flag=True, help="Write even what the format cannot hold in full, and list what is dropped.")
@click.option("--encoding", metavar="NAME", help="The code page of inputs that do not mark theirs, such as cp1251.")
def command(
    files: tuple[str, ...],
    output: str,
    to: str | None,
    part: str,
    tops: tuple[str, ...],
    settings: tuple[str, ...],
    lossy: bool,
    encoding: str | None,
) -> None:
    """Write the model in one or more files as OUTPUT, in any format."""
    chosen = format_to_write(output, to)
    options.check_outputs([output], [Path(output).suffix.lower()], files)
    values = {name: options.number_or_text(text) for name, text in options.split_settings(settings).items()}
    model = formats.load(*files, parameters=values, encoding=encoding)
    warn(model.warnings)
    result = formats.export(model.replace(top=tops) if tops else model, chosen.name, lossy=lossy, part=part)
    write_atomically(output, result.data)
    for text in result.notes:
        complain("Note", text)
    for text in result.dropped:
        complain("Dropped", text)
    say(f"Wrote {output} as {chosen.title}.")
