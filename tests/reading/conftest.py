import warnings

import pytest

from mapfit import MapfitWarning, read_trace


@pytest.fixture
def read(tmp_path):
    """Save text or bytes, and read them as a trace. Its warnings are in its source."""

    def read(content, name="trace.txt", **options):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MapfitWarning)
            return read_trace(path, **options)

    return read
