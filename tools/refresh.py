"""Re-run the notebooks named on the command line, in place."""

import sys
import time
from pathlib import Path

import nbformat

from tools.notebooks import execute, read

if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        started = time.perf_counter()
        notebook = read(path)
        execute(notebook, path.parent)
        nbformat.write(notebook, path)
        print(f"{path}: {time.perf_counter() - started:.0f} s")
