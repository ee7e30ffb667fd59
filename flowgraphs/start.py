"""Start a worker: `python -I start.py (device|twins) ENDPOINT`.

The package is loaded by its location. Putting its parent on the path would bring the controller's
numpy with it, which is not the one that GNU Radio was built against.
"""

import importlib
import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location(
        "flowgraphs", Path(__file__).with_name("__init__.py")
    )
    assert spec is not None
    sys.modules["flowgraphs"] = importlib.util.module_from_spec(spec)
    importlib.import_module("flowgraphs.worker").serve(*sys.argv[1:])
