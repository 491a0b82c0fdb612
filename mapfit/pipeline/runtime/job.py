"""One unit of work: all that a stage needs to know to write its file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Job:
    """Attributes:
    rule: the Snakemake rule, and the module in `stages` that does the work.
    output: the file to write, relative to the run's folder. Its name ends in `key`.
    key: a hash of the settings, the code and the keys of the inputs. A change to any of
        them asks for another file, so a stale result is never mistaken for a fresh one.
    modules: the code that the job runs, and `code` its fingerprint.
    settings: the slice of the config that the job uses.
    inputs: files by their role.
    """

    rule: str
    output: str
    key: str
    modules: tuple[str, ...]
    code: str
    settings: Mapping[str, Any]
    inputs: Mapping[str, str]


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]
