"""The `mrpop` command. Heavy libraries load inside the commands, so that help is instant."""

from mrpop_cli.app import main

__all__ = ["main"]
