#!/usr/bin/env python3
"""The `pisa` command, from a checkout."""

import importlib.util
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    checkout = Path(__file__).resolve().parent
    if importlib.util.find_spec("pisa_monitors"):
        from pisa_monitors.cli import main

        sys.exit(main())
    if (command := checkout / ".venv/bin/pisa").exists():
        os.execv(command, [str(command), *sys.argv[1:]])
    sys.exit(f"This checkout is not set up yet. Run: make -C {checkout} install")
