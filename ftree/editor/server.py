"""The routes of the editor. They are private to its page."""

from __future__ import annotations

import base64
import contextlib
import functools
import json
import mimetypes
import secrets
import socket
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import anyio
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

from ftree.analysis.questions.request import given_time
from ftree.analysis.questions.results import plain
from ftree.editor import blocks, catalogue, edits, event_trees, jobs
from ftree.editor.errors import Question, Refusal
from ftree.editor.guard import Guard
from ftree.editor.references import owners, table_of
from ftree.editor.worker import Job, Worker, favour_quick_answers
from ftree.editor.workspace import Workspace
from gates.errors import FtreeError
from viz.scene import Scene
from viz.tree import Overlay, tree_scene

Body = Mapping[str, Any]
_MALFORMED = (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError)


def serve(workspace: Workspace, listener: socket.socket, token: str) -> None:
    """Answer the page on a listening socket until Ctrl+C."""
    # The Windows registry may give scripts a type that browsers refuse for modules.
    mimetypes.add_type("text/javascript", ".js")
    api = _Api(workspace)
    routes = [
        Route("/api/{name}", api.answer, methods=["POST"]),
        Mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True)),
    ]
    app = Starlette(routes=routes, middleware=[Middleware(Guard, port=listener.getsockname()[1], token=token)])

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # A job's response stays open while it runs, and uvicorn would wait for it.
            for worker in api.workers.values():
                worker.abandon()
            await super().shutdown(sockets)

    config = uvicorn.Config(app, log_level="error", ws="none", lifespan="off", proxy_headers=False)
    try:
        api.workers["live"].start()
        favour_quick_answers()
        with contextlib.suppress(KeyboardInterrupt):
            Server(config).run([listener])
    finally:
        for worker in api.workers.values():
            worker.stop()


class _Api:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.Lock()
        self._drawn: tuple[str, Scene | None] = ("", None)
        self.workers = {lane: Worker() for lane in ("live", "panel", "export", "explore", "safety", "risk", "past")}
        self._queries: dict[str, Callable[[Body], Any]] = {
            "start": lambda _: {"doc": workspace.document.to_json(), "catalogue": catalogue.catalogue()},
            "doc": lambda _: {"doc": workspace.document.to_json()},
            "files": lambda _: {"files": workspace.files(), "unsaved": workspace.set_aside()},
            "scene": self._scene,
            "event_tree": lambda body: event_trees.drawing(workspace.document.draft.model, body["name"]),
            "blocks": lambda body: blocks.drawing(workspace.document, body["top"]),
            "copy": self._copy,
            "time": lambda body: {"time": given_time(workspace.document.draft.model, body["text"])},
            "density": lambda body: catalogue.density(workspace.document.drawn, body["law"], body["positive"]),
        }
        self._changes: dict[str, Callable[[Body], Any]] = {
            "edit": self._edit,
            "undo": lambda _: self._travel(-1),
            "redo": lambda _: self._travel(1),
            "enter": lambda body: workspace.document.enter(body["subsystem"], body.get("copy", "")),
            "open": self._open,
            "save": self._save,
            "resume": lambda body: workspace.resume(body["key"]),
            "forget": lambda body: workspace.forget(body["key"]),
            "discard": lambda _: workspace.discard(),
            "acknowledge": lambda _: setattr(workspace.document, "recovered", False),
        }

    async def answer(self, request: Request) -> Response:
        """A refusal is an ordinary answer, which the page shows. Only a request that our page never sends gets 400."""
        name = request.path_params["name"]
        try:
            body = json.loads(await request.body())
            if name == "job":
                return self._job(body)
            handle = self._queries.get(name) or functools.partial(self._change, self._changes[name])
            return Response(await run_in_threadpool(lambda: _encoded(handle(body))), media_type="application/json")
        except FtreeError as error:
            return Response(_encoded({"error": str(error)}), media_type="application/json")
        except _MALFORMED as error:
            return PlainTextResponse(f"The request could not be met ({error!r}). Nothing has changed.", 400)

    def _check_current(self, body: Body) -> None:
        document = self._workspace.document
        if (body["id"], body["revision"]) != (document.id, document.revision):
            raise Refusal("The model was changed in another tab. This one is now up to date: please try again.")

    def _change(self, change: Callable[[Body], Any], body: Body) -> Any:
        with self._lock:
            answer, news = {}, {"selected": None, "notice": ""}
            try:
                self._check_current(body)
                news |= change(body) or {}
                news["notice"] = self._workspace.protect() or news["notice"]
            except FtreeError as error:
                answer = {"question" if isinstance(error, Question) else "error": str(error)}
            return {**answer, "doc": self._workspace.document.to_json() | news}

    def _edit(self, body: Body) -> Any:
        document = self._workspace.document
        edit = document.edit(body["steps"])
        return {"selected": edit.selected, "notice": edit.notice, "renamed": document.in_shown_names(tuple(edit.moves))}

    def _travel(self, way: int) -> Any:
        document = self._workspace.document
        return {"renamed": document.in_shown_names(document.travel(way))}

    def _open(self, body: Body) -> Any:
        if not body.get("overwrite") and self._workspace.protect():
            raise Question("The folder cannot be written to, so your unsaved changes cannot be kept.")
        content = base64.b64decode(body["content"]) if "content" in body else None
        self._workspace.open(body.get("file"), content, body.get("example"))

    def _save(self, body: Body) -> Any:
        self._workspace.save(body.get("file"), overwrite=body.get("overwrite") is True)
        return {"notice": f"Saved {self._workspace.document.file}."}

    def _scene(self, body: Body) -> Any:
        """Return the drawing, unless it is the one that the page has: most edits change only numbers."""
        model = self._workspace.document.drawn
        tops = [name for name in body["tops"] if name in model.gates] or None
        collapsed = set(body["collapsed"])
        scene = tree_scene(model, Overlay({}), tops=tops, collapsed=collapsed, framed=False, subsystems=False)
        if (body["has"], scene) == self._drawn:
            return {}
        self._drawn = drawn = secrets.token_hex(8), scene
        return {"scene": scene.to_json(), "mark": drawn[0]}

    def _copy(self, body: Body) -> Any:
        data = self._workspace.document.shown
        fragment = edits.copy(data, body["root"])
        members = (name for group in data.get("ccf", {}).values() for name in owners(data, group.get("members")))
        return {
            "fragment": fragment,
            "notice": f"Copied {body['root']}.",
            "repeated": edits.repeated_in(data, body["root"]),
            "grouped": [name for name in dict.fromkeys(members) if name in fragment[table_of(data, name)]],
        }

    def _job(self, body: Body) -> Response:
        document = self._workspace.document
        draft = document.draft
        self._check_current(body)
        options = body["options"] | ({"stem": document.stem} if body["kind"] == "export" else {})
        if body["kind"] == "live" and (opened := document.opened):
            options |= {"copy": opened.copy}
        job = functools.partial(jobs.run, body["kind"], draft.data, options, folder=draft.folder)
        return _JobResponse(self.workers.get(body["kind"], self.workers["panel"]), job)


class _JobResponse(Response):
    """A line of JSON for each message of a job. The job is cancelled when the page hangs up."""

    def __init__(self, worker: Worker, job: Job) -> None:
        self._worker, self._job = worker, job

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def report(message: dict[str, Any]) -> None:
            await send({"type": "http.response.body", "body": _encoded(message) + b"\n", "more_body": True})

        async def cancel_on_hang_up() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            tasks.cancel_scope.cancel()

        await send(
            {"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"application/x-ndjson")]}
        )
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(cancel_on_hang_up)
            await self._worker.run(self._job, report)
            tasks.cancel_scope.cancel()
        await send({"type": "http.response.body"})


def _encoded(value: Any) -> bytes:
    dump = functools.partial(json.dumps, allow_nan=False, default=str, separators=(",", ":"))
    try:
        return dump(value).encode()
    except ValueError:
        return dump(plain(value)).encode()
