"""Jupyter Book in a process of its own, which can get ready while a notebook still runs."""

import importlib
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Self

from analysis_utils.book.execute import FEWER_COLLECTIONS, BuildError
from analysis_utils.runner.cluster import THREAD_LIMITS

_COMMAND = f"{FEWER_COLLECTIONS}; import {__name__} as renderer; renderer.serve()"
_SLOW_TO_IMPORT = ("jupyter_book.sphinx", "myst_nb.sphinx_ext", "sphinx_book_theme")


class Renderer:
    """Renders one folder. An early ``start`` or ``draft`` saves ``build`` some seconds.

    ``modules`` are further ones that its pages will import.
    """

    def __init__(self, *modules: str) -> None:
        self._modules = (*_SLOW_TO_IMPORT, *modules)
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> subprocess.Popen[bytes]:
        """The process, which imports its libraries and waits."""
        self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-X", "utf8", "-c", _COMMAND, *self._modules],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | dict.fromkeys(THREAD_LIMITS, "1"),
        )
        return self._process

    def draft(self, folder: Path) -> None:
        """Begin on ``folder`` as it is, so that ``build`` renders only what changes after that."""
        process = self.start()
        assert process.stdin
        process.stdin.write(_order(folder, is_draft=True))

    def finish_draft(self) -> None:
        """Wait until the folder of the ``draft`` may be changed."""
        process = self.start()
        assert process.stdout
        process.stdout.readline()

    def build(self, folder: Path) -> Path:
        """Render the book in ``folder``, and return the folder of its pages."""
        process = self.start()
        errors = process.communicate(_order(folder, is_draft=False))[1].decode(errors="replace")
        if process.returncode:
            # Jupyter Book ends with a traceback of its own, which says nothing of the cause.
            warnings = errors.split("Traceback (most recent call last)")[0].strip()
            account = (warnings or errors).replace(f"{folder}/", "")
            raise BuildError(f"{account}\nSphinx failed, so the HTML was not replaced")
        return folder / "_build" / "html"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._process:
            with self._process:
                self._process.kill()


def _order(folder: Path, is_draft: bool) -> bytes:
    return f"{json.dumps([str(folder), is_draft])}\n".encode()


def serve() -> None:
    """What the process of a ``Renderer`` does."""
    from jupyter_book.cli.main import main

    for module in sys.argv[1:]:
        importlib.import_module(module)
    to_parent, sys.stdout = sys.stdout, open(os.devnull, "w")  # noqa: SIM115
    for order in sys.stdin:
        folder, is_draft = json.loads(order)
        os.chdir(folder)
        arguments = ["build", folder, "--warningiserror", "--keep-going", "--quiet"]
        if not is_draft:
            main(arguments, standalone_mode=False)
            os._exit(0)  # taking the libraries down would only make the user wait
        # The build meets any fault that matters again, and reports it.
        with redirect_stderr(sys.stdout), suppress(Exception, SystemExit):
            main(arguments, standalone_mode=False)
        print(file=to_parent, flush=True)
