"""Everything that a program can rely on. `python tests/interface.py` prints it for a release."""

import contextlib
import importlib
import inspect
import io
import json
import re
import tempfile

from mrpop_cli import main

PACKAGES = ("mrpop", "heuristics", "exact", "reductions", "experiments", "mrpop_cli")
COMMANDS = [
    "generate uniform --size 3x3 --out log.csv",
    "fit log.csv --method robust --out pricing.json",
    "evaluate pricing.json log.csv",
    "solve log.csv --grid 2",
    "solve log.csv --grid 2 --export model.lp --certificate proof.json",
    "check proof.json log.csv",
    "reduce cycle:3 --out reduced.csv",
    "solve reduced.csv --out pricing.json",
    "decode cycle:3 pricing.json",
    "verify complete:5 --anchor-weight 0.25",
    "prove",
    "reproduce tightness --set sizes=2 --set searched_R=2 --set steps=1 --jobs 1",
]


def parameters(function):
    """A positional parameter with its position, and whether each may be left out."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for position, each in enumerate(listed):
        yield each.name
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{each.name} at {position}"
        if each.default is not each.empty:
            yield f"{each.name} is optional"


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            members = {name: value}
            if inspect.isclass(value):
                public = (member for member in vars(value) if not member.startswith("_"))
                members |= {f"{name}.{member}": getattr(value, member) for member in public}
            for path, member in members.items():
                yield (
                    f"{package.__name__}.{path}",
                    [*parameters(member)] if callable(member) else [],
                )


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main(arguments)
    return out.getvalue()


def flags():
    for name in dict.fromkeys(command.split()[0] for command in COMMANDS):
        listed = re.findall(r"^  (--[\w-]+)(?: [<\[](\w+\|[\w|]+))?", printed(name, "--help"), re.M)
        choices = [
            f"{flag} {choice}" for flag, group in listed for choice in re.findall(r"\w+", group)
        ]
        yield f"mrpop {name}", [flag for flag, _ in listed] + choices


def keys(value, prefix=""):
    if isinstance(value, list):
        yield from (key for entry in value[:1] for key in keys(entry, prefix))
    elif isinstance(value, dict) and prefix.count(".") < 2:
        for key, entry in value.items():
            yield prefix + key
            yield from keys(entry, f"{prefix}{key}.")


def json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command in COMMANDS:
            answer = json.loads(printed(*command.split(), "--json"))
            yield f"mrpop {command} --json", [*keys(answer)]


def interface():
    return dict([*python_names(), *flags(), *json_keys()])


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
