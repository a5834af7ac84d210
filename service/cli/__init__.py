"""The command line. A command imports what it needs when it runs, so --help answers at once."""

from service.cli.commands import app


def main() -> None:
    app(prog_name="shoal")
