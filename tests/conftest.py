import os

from mapfit.base.threads import ONE_THREAD

os.environ.update(ONE_THREAD, MLFLOW_DISABLE_TELEMETRY="true")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of interpreters

import pytest
from hypothesis import HealthCheck, Phase, settings

import mapfit
from tests.support import real_trace

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # the seed is the example, so nothing can shrink
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def bellcore():
    return mapfit.read_trace(real_trace("bc-paug89.txt.gz"))


@pytest.fixture(scope="session")
def bc100k(bellcore):
    return mapfit.Trace(bellcore.gaps[:100_000])
