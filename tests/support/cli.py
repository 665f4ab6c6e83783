"""Running `aureole` in this process, or as a process of its own."""

import io
import json
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from unittest import mock

import typer

from aureole.cli.main import build_app, main


@cache
def _commands():
    """Building the tree of commands takes longer than most of them take to run."""
    return typer.main.get_command(build_app())


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


def aureole(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    built_once = mock.patch("aureole.cli.main.build_app", return_value=_commands())
    with built_once, redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ending:
            status = ending.code or 0
    return Result(status, out.getvalue(), err.getvalue())


@contextmanager
def aureole_process(*arguments, **popen):
    """Its standard output is a pipe of text. It is killed at the end if it still runs."""
    command = [sys.executable, "-m", "aureole", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen) as process:
        try:
            yield process
        finally:
            process.kill()
