"""The embedded SQLite store: created whole, replaced if damaged, and following its folder."""

import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

from mapfit.atomic import replacing
from mapfit.pipeline.storage import layout

# Relative, because a URI would misread a ? or a % in the folder's name.
URI = f"sqlite:///{layout.DATABASE}"


def artifact_root() -> str:
    return Path(layout.ARTIFACTS).absolute().as_uri()


def prepare() -> None:
    path = Path(layout.DATABASE)
    if path.exists() and not _is_sound(path):
        aside = path.rename(path.with_name(f"{path.name}.damaged-{int(time.time())}"))
        print(
            f"warning: {path} was damaged. It is kept as {aside.name}, and rebuilt from the grids",
            file=sys.stderr,
        )
    if not path.exists():
        _create(path)
    _relocate(path)


def _is_sound(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            return bool(
                connection.execute("pragma quick_check(1)").fetchone() == ("ok",)
                and path.stat().st_size
            )
    except sqlite3.OperationalError:
        raise  # locked, read-only or on a full disk, which is no damage
    except sqlite3.DatabaseError:
        return False


def _create(path: Path) -> None:
    """MLflow builds the schema in many steps, and cannot resume if it is killed between them."""
    from mlflow import MlflowClient

    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    with replacing(path) as scratch:
        MlflowClient(f"sqlite:///{layout.RESULTS}/{scratch.name}").search_experiments()


def _relocate(path: Path) -> None:
    """MLflow stores absolute paths to artifacts, which a moved folder leaves behind."""
    root = artifact_root()
    with closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        for (old,) in connection.execute(
            "select distinct artifact_location from experiments"
        ).fetchall():
            if (
                old
                and old != root
                and old.startswith("file:")
                and old.endswith(f"/{layout.ARTIFACTS}")
            ):
                connection.execute(
                    "update experiments set artifact_location = ? where artifact_location = ?",
                    (root, old),
                )
                connection.execute(
                    (
                        "update runs set artifact_uri = ? || substr(artifact_uri, "
                        "?) where substr(artifact_uri, 1, ?) = ?"
                    ),
                    (root, len(old) + 1, len(old), old),
                )
