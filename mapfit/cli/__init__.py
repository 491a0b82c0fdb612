"""The `mapfit` command. Each command imports what it needs, so that all of them start quickly."""

import os

from mapfit.base.threads import ONE_THREAD

for _name, _value in ONE_THREAD.items():  # it must precede the first import of NumPy
    os.environ.setdefault(_name, _value)
