"""``ftree edit``: the editor in the browser."""

from __future__ import annotations

import contextlib
import os
import secrets
import socket
import threading
import webbrowser

import click

from gates.errors import FtreeError


@click.command("edit")
@click.argument("file", required=False)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="The port. By default, a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(file: str | None, port: int, no_browser: bool) -> None:
    """Draw and edit a model in the browser.

    FILE is a model of any format, example:NAME, a .toml file to be made, or a folder. The editor reads and writes only
    in FILE's folder, or else in the working folder.
    """
    from ftree.editor.server import serve
    from ftree.editor.workspace import Workspace

    with _listener(port) as listener, contextlib.closing(Workspace(file)) as workspace:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        # Behind the #, the token is in no request line and so in no log.
        address = f"http://127.0.0.1:{port}/#token={token}"
        click.echo(f"The editor is at {address}\nPress Ctrl-C to stop it.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        serve(workspace, listener, token)
        if workspace.document.unsaved:
            click.echo(workspace.protect() or "Your unsaved work is kept. The same command brings it back.", err=True)


def _listener(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise FtreeError(f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Leave out --port.") from None
    # Connections inherit this. Without it, every small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
