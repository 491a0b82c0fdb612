"""Open an MLflow store, and explain what keeps it from being used."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from mapfit.base.atomic import exclusive
from mapfit.base.errors import InputError, MapfitError
from mapfit.pipeline.storage import layout
from mapfit.pipeline.tracking import database
from mapfit.pipeline.tracking.destination import Destination

# Set before MLflow is imported. By default it reports usage.
for _name, _value in {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}.items():
    os.environ.setdefault(_name, _value)

_RETRIES, _TOO_MANY = "MLFLOW_HTTP_REQUEST_MAX_RETRIES", r"too many 429|code 429"
_SQL = ("sqlite", "postgresql", "mysql", "mssql")
_KINDS = "Set tracking.uri or MLFLOW_TRACKING_URI to sqlite:///mlflow.db or to a server's URL"


class UnreachableError(InputError):
    """The store may be back by the time that it is needed."""


def check(to: Destination, results: Path) -> None:
    """Refuse a hopeless store before any work is done."""
    try:
        with _impatient(), opened(to, results):
            pass
    except UnreachableError as error:
        print(f"warning: {error}. The sweep runs all the same", file=sys.stderr)


@contextmanager
def opened(to: Destination, results: Path) -> Iterator[tuple[Any, str]]:
    """A client and the experiment's id. An SQLite store is locked against other runs meanwhile."""
    shown = to.identity[0] or str(results / layout.DATABASE)
    try:
        with ExitStack() as stack:
            client = _client(to, results, shown, stack)
            _probe(client, to.experiment)
            root = database.artifact_root(results) if to.is_file else None
            yield client, _experiment(client, to.experiment, root)
    except MapfitError:
        raise
    except Exception as error:  # MLflow passes on the errors of every database and transport
        cause, start = " ".join(str(error).split()), f"cannot log to MLflow at {shown}"
        if re.search(r"Connection|timed out|timeout|Max retries|error 50[234]", cause):
            raise UnreachableError(f"{start}: the server cannot be reached") from None
        if "filesystem" in cause.lower() or "unsupported URI" in cause:
            raise InputError(f"{start}: MLflow does not support such a store. {_KINDS}") from None
        raise InputError(f"{start}: {to.hidden(cause)[:300]}") from None


@contextmanager
def _impatient() -> Iterator[None]:
    """MLflow backs off and retries for minutes, which is right only for a server that lives."""
    is_ours = _RETRIES not in os.environ
    os.environ.setdefault(_RETRIES, "1")
    try:
        yield
    finally:
        if is_ours:
            del os.environ[_RETRIES]


def _probe(client: Any, experiment: str) -> None:
    """Fail quickly if the server is dead. One that asks for a pause is alive."""
    try:
        with _impatient():
            client.get_experiment_by_name(experiment)
    except Exception as error:
        if not re.search(_TOO_MANY, str(error)):
            raise


def _client(to: Destination, results: Path, shown: str, stack: ExitStack) -> Any:
    from mlflow import MlflowClient
    from sqlalchemy import make_url

    uri = to.uri or database.uri_of(results / layout.DATABASE)
    if uri.startswith("sqlite"):
        path = Path(make_url(uri).database or "")
        if path.name in ("", ":memory:"):
            raise InputError(f"the tracking URI {shown} names no file. {_KINDS}")
        path.parent.mkdir(parents=True, exist_ok=True)
        stack.enter_context(exclusive(path.with_name(f".{path.name}.lock")))
        if to.uri is None:
            database.prepare_embedded(results)
        elif not path.exists():
            database.create(path)
    if to.uri and uri.startswith(_SQL) and database.is_outdated(uri, shown):
        raise InputError(
            f"the MLflow store {shown} has an older schema, and was left as it is. Back it up and "
            f"run `mlflow db upgrade {shown}`, or set tracking.uri to another store"
        )
    if uri.startswith("http") and ":" in to.login:  # MLflow's own messages repeat the URI
        user, _, password = map(unquote, to.login.partition(":"))
        os.environ.update(MLFLOW_TRACKING_USERNAME=user, MLFLOW_TRACKING_PASSWORD=password)
        uri = uri.replace(f"//{to.login}@", "//")
    return MlflowClient(uri)


def _experiment(client: Any, name: str, artifacts: str | None) -> str:
    from mlflow.exceptions import MlflowException

    if client.get_experiment_by_name(name) is None:
        # The tag tells MLflow's UI that the experiment is not one for language models.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        try:
            client.create_experiment(name, artifacts, kind)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another run was quicker
                raise
    found = client.get_experiment_by_name(name)
    if found.lifecycle_stage != "active":
        raise InputError(
            f"the MLflow experiment {name!r} was deleted; restore it, or set tracking.experiment"
        )
    return str(found.experiment_id)
