"""SQL stores: their schema, and the files of those in SQLite."""

import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from mapfit.base.atomic import replacing
from mapfit.base.errors import InputError
from mapfit.pipeline.storage import layout


def uri_of(path: Path) -> str:
    """Give a relative path: a URI would misread a ? or a % in the name of a folder above."""
    return f"sqlite:///{path}"


def artifact_root(results: Path) -> str:
    return (results / layout.ARTIFACTS).absolute().as_uri()


def is_outdated(uri: str, shown: str) -> bool:
    """Whether an older MLflow made the store. A client must not see it, or it may migrate it."""
    import sqlalchemy
    from alembic.migration import MigrationContext
    from alembic.script import ScriptDirectory
    from mlflow.store import db_migrations

    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as connection:
        if not sqlalchemy.inspect(connection).has_table("experiments"):
            return False
        found = MigrationContext.configure(connection).get_current_revision()
    known = [step.revision for step in ScriptDirectory(db_migrations.__path__[0]).walk_revisions()]
    if found not in (*known, None):
        raise InputError(
            f"the MLflow store {shown} has a schema that this MLflow does not know; upgrade "
            "MLflow, or set tracking.uri to another store"
        )
    return found != known[0]


def create(path: Path) -> None:
    """MLflow builds the schema in many steps, and cannot resume if it is killed between them."""
    from mlflow import MlflowClient

    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    with replacing(path) as scratch:
        MlflowClient(uri_of(path.with_name(scratch.name))).search_experiments()


def prepare_embedded(results: Path) -> None:
    """The folder's own store is replaced if damaged, upgraded if old, and follows the folder."""
    path = results / layout.DATABASE
    if path.exists() and not _is_sound(path):
        aside = path.rename(_beside(path, "damaged"))
        print(
            f"warning: {path} was damaged. It is kept as {aside.name}, and rebuilt from the grids; "
            "`mapfit track` adds any sweep that is then missing",
            file=sys.stderr,
        )
    if not path.exists():
        create(path)
    elif is_outdated(uri_of(path), str(path)):
        _upgrade(path)
    _relocate(path, artifact_root(results))


def _beside(path: Path, state: str) -> Path:
    return path.with_name(f"{path.name}.{state}-{int(time.time())}")


def _is_sound(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            verdict = connection.execute("pragma quick_check(1)").fetchone()
            return verdict == ("ok",) and path.stat().st_size > 0
    except sqlite3.OperationalError:
        raise  # locked, read-only or on a full disk, which is no damage
    except sqlite3.DatabaseError:
        return False


def _upgrade(path: Path) -> None:
    """A copy is migrated, since a migration that fails halfway cannot be undone."""
    with replacing(path) as scratch:
        shutil.copy(path, scratch)
        upgrade = ["mlflow", "db", "upgrade", uri_of(path.with_name(scratch.name))]
        if subprocess.run([sys.executable, "-m", *upgrade], capture_output=True).returncode:
            raise InputError(
                f"{path} has an older schema, which `mlflow db upgrade` fails to migrate. It was "
                "left as it is; move it away, and `mapfit track` builds a new one from the grids"
            )
        backup = Path(shutil.copy(path, _beside(path, "old")))
    print(f"{path} was upgraded to this MLflow; the old one is {backup.name}", file=sys.stderr)


def _relocate(path: Path, root: str) -> None:
    """MLflow stores absolute paths to artifacts, which a moved folder leaves behind."""
    with closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        moved = connection.execute(
            "select distinct artifact_location from experiments "
            "where artifact_location like ? and artifact_location != ?",
            (f"file:%/{layout.RESULTS}/{layout.ARTIFACTS}", root),
        )
        for (old,) in moved.fetchall():
            connection.execute(
                "update experiments set artifact_location = ? where artifact_location = ?",
                (root, old),
            )
            connection.execute(
                "update runs set artifact_uri = :root || substr(artifact_uri, length(:old) + 1) "
                "where substr(artifact_uri, 1, length(:old)) = :old",
                {"root": root, "old": old},
            )
