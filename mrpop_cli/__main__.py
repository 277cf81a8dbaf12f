import sys
from pathlib import Path

from mrpop_cli import main

if __name__ == "__main__":
    # `python -m` puts the current folder first, where a user's heuristics.py would hide ours.
    if Path(sys.path[0]) == Path.cwd() != Path(__file__).resolve().parents[1]:
        sys.path.append(sys.path.pop(0))
    raise SystemExit(main())
