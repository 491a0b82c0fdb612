"""Where sweeps are logged. A URI may hold a password, which is never printed or stored."""

import os
import re
from dataclasses import dataclass, field

from mapfit.base.passwords import hide_passwords


@dataclass(frozen=True)
class Destination:
    """An MLflow experiment. Without a `uri`, it is in the results folder's own store."""

    uri: str | None = field(default=None, repr=False)
    experiment: str = "mapfit"

    @classmethod
    def of(cls, uri: str | None, experiment: str | None) -> "Destination":
        """MLflow's environment variables stand in for what is not given."""
        return cls(
            uri or os.environ.get("MLFLOW_TRACKING_URI") or None,
            experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or cls.experiment,
        )

    @property
    def login(self) -> str:
        """What stands before the host, as `user:password`."""
        return (self.uri or "").partition("://")[2].rpartition("@")[0] if not self.is_file else ""

    @property
    def is_file(self) -> bool:
        return (self.uri or "sqlite").startswith(("sqlite", "file:"))

    @property
    def identity(self) -> tuple[str, str]:
        """The store and the experiment, fit to be shown."""
        uri = (self.uri or "").replace(f"//{self.login}@", "//")
        return uri if self.is_file else hide_passwords(uri), self.experiment

    def hidden(self, text: str) -> str:
        """An error's text, also without the pieces of a password that has a stray / or @."""
        for piece in re.findall(r"[^/@:#?\s]+", self.login.partition(":")[2]):
            text = re.sub(rf"(?i)(?<!\w){re.escape(piece)}(?!\w)", "…", text)
        return hide_passwords(text)
