"""Run the named benchmarks, or all of them."""

import importlib
import pkgutil
import sys
from pathlib import Path

known = [
    m.name
    for m in pkgutil.iter_modules([str(Path(__file__).parent)])
    if m.name not in ("__main__", "measure", "peers")
]
for name in sys.argv[1:] or known:
    if name not in known:
        sys.exit(f"unknown benchmark {name!r}; choose from {', '.join(known)}")
    print(f"\n{name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
