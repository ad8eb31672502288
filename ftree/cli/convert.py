"""ftree convert: write a model in another format."""

from __future__ import annotations

from pathlib import Path

import click

from ftree import formats
from ftree.cli import options
from ftree.cli.output import complain, say
from ftree.files import write_atomically
from ftree.formats.registry import WRITTEN, format_to_write
from gates.errors import FtreeError
from gates.model import Model


@click.command("convert")
@click.argument("files", metavar="FILE... [OUTPUT]", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", help="The file to write, in place of OUTPUT.")
@click.option("--format", type=click.Choice(WRITTEN), help="By default, the output's ending decides.")
@click.option(
    "--part",
    type=click.Choice(["model", "data", "bdd"]),
    default="model",
    help="data: a table of the failure data alone. bdd: the graph of the top's BDD.",
)
@options.tops
@options.service
@options.settings
@click.option("--lossy", is_flag=True, help="Write even what the format cannot hold in full, and list what is dropped.")
@click.option("--encoding", metavar="NAME", help="The code page of inputs that do not mark theirs, such as cp1251.")
def command(
    files: tuple[str, ...],
    output: str | None,
    format: str | None,
    part: str,
    tops: tuple[str, ...],
    settings: tuple[str, ...],
    lossy: bool,
    encoding: str | None,
) -> None:
    """Write the model in one or more files as OUTPUT, in any format."""
    is_last_word = output is None
    if output is None:
        files, output = files[:-1], files[-1]
    if not files:
        raise FtreeError(f"Name the file to write too, as in: ftree convert {output} -o model.toml")
    if output == "-":
        raise FtreeError("convert writes to a file, not to the standard output. Name one.")
    chosen = format_to_write(output, format)
    options.check_outputs([output], [Path(output).suffix.lower()], files)
    model = options.load_model(files, settings, encoding=encoding)
    if is_last_word and part == "model" and _is_an_input(output, files, model):
        raise FtreeError(f"{output} holds a part of this model, and would be replaced. Name the file to write with -o.")
    result = formats.export(
        model.replace(top=tops) if tops else model, chosen.name, lossy=lossy, part=part, path=output
    )
    write_atomically(output, result.data)
    for text in result.notes:
        complain("Note", text)
    for text in result.dropped:
        complain("Dropped", text)
    say(f"Wrote {output} as {chosen.title}.")


def _is_an_input(path: str, files: tuple[str, ...], model: Model) -> bool:
    """Whether a file holds the model's missing data or tree, so that the output's name was most likely forgotten."""
    if not Path(path).is_file():
        return False
    try:
        together = formats.load(*files, path)
    except FtreeError:
        return False  # as for an earlier export, which defines each gate again
    return not model.gates or together.gates.keys() == model.gates.keys()
