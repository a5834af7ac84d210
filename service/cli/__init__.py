"""The command line. A command imports what it needs when it runs, so --help answers at once."""

import os

from service.cli.commands import app


def main() -> None:
    # Or a child process would import from the folder in which the user happens to stand.
    os.environ["PYTHONSAFEPATH"] = "1"
    app(prog_name="shoal")
