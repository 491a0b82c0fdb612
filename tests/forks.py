"""Run commands in forks of the test process, which has done the imports that take them seconds."""

import gc
import importlib
import os
import pkgutil
import signal
import subprocess
import sys
import tempfile
import traceback
import warnings
from functools import cache, partial
from types import SimpleNamespace

import mapfit
from mapfit.cli.app import main
from mapfit.pipeline import stages
from mapfit.pipeline.runtime import pool, worker
from tests.papers import THESIS_MAP3


@cache
def _load_scheduler():
    import snakemake.cli

    import mapfit.pipeline.runtime.launch
    import mapfit.pipeline.runtime.sweep
    import mapfit.pipeline.storage.results  # noqa: F401

    snakemake.cli.get_argument_parser()  # it looks for plugins


@cache
def _load_worker():
    for stage in pkgutil.iter_modules(stages.__path__):
        importlib.import_module(f"{stages.__name__}.{stage.name}")
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    with warnings.catch_warnings(action="ignore"):  # this loads most kernels
        mapfit.fit(THESIS_MAP3.sample(2000), method="two-phase", order=2)


@cache
def _share_worker():
    pool._idle.append(pool._start())


def _fork(program):
    if child := os.fork():
        return child
    code = 1
    try:
        gc.freeze()  # a collection would copy all of the parent's memory
        program()
        code = 0
    except SystemExit as stop:
        code = stop.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(code)


def _fork_worker():
    (requests, asking), (hearing, replies) = os.pipe(), os.pipe()

    def serve():
        os.dup2(requests, 0)
        os.dup2(replies, 1)
        # A worker must see its input end with the scheduler, so only that may hold it open.
        for number in (asking, *(other.stdin.fileno() for other in pool._idle)):
            os.close(number)
        worker.main()

    child = _fork(serve)
    os.close(requests), os.close(replies)
    stdin, stdout, wait = os.fdopen(asking, "wb"), os.fdopen(hearing, "rb"), partial(_wait, child)
    return SimpleNamespace(
        stdin=stdin, stdout=stdout, wait=wait, communicate=lambda: (stdin.close(), wait())
    )


def _wait(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _start(arguments, out, err, cwd, env=None, program=main, workers=None, session=False):
    _load_scheduler()
    if workers is None:
        _share_worker()
    else:
        _load_worker()

    def run():
        if session:
            os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)  # `make test &` ignores it
        os.chdir(cwd)
        os.environ.update(env or {})
        os.dup2(out, 1)
        os.dup2(err, 2)
        sys.stdout, sys.stderr = (os.fdopen(number, "w", 1) for number in (1, 2))
        sys.argv = ["mapfit", *map(str, arguments)]
        if workers is None:
            return program()
        pool._idle.clear()
        for _ in range(workers):
            pool._idle.append(_fork_worker())
        try:
            return program()
        finally:
            pool._close()  # a fork ends without its exit handlers

    return _fork(run)


def forked(*arguments, cwd, status=0, **options):
    """Like `command`, but in a fork of this process.

    All tests share one real worker, unless they ask for so many forked `workers` of their own.
    A run that tracks must ask: MLflow's connections outlast a change of folder.
    """
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        code = _wait(_start(arguments, out.fileno(), err.fileno(), cwd, **options))
        out.seek(0), err.seek(0)
        done = subprocess.CompletedProcess(arguments, code, out.read(), err.read())
    assert code == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


class Background:
    """A forked command in a session of its own, with as much of `Popen` as the tests use."""

    def __init__(self, *arguments, cwd, workers):
        reading, writing = os.pipe()
        with open(os.devnull, "w") as out:
            self.pid = _start(arguments, out.fileno(), writing, cwd, workers=workers, session=True)
        os.close(writing)
        self.stderr, self.returncode = os.fdopen(reading), None

    def poll(self):
        if self.returncode is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode

    def communicate(self):
        with self.stderr:
            text = self.stderr.read()
        if self.returncode is None:
            self.returncode = _wait(self.pid)
        return None, text
