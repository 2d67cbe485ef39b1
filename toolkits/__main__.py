"""The command line, and the table that it prints."""

import argparse
import sys
import time
from collections.abc import Sequence

from .clients import CLIENTS, HERE, SYSTEMS
from .comparison import compare
from .steps import STEPS

RESULTS = HERE.parent / "target/toolkits"
COLUMNS = (*dict.fromkeys(step.name for steps in STEPS.values() for step in steps), "exit")
HEADINGS = ("client", "system", *COLUMNS, "frames", "seconds")
WIDTHS = (max(len(client.name) for client in CLIENTS), *(max(len(heading), 7) for heading in HEADINGS[1:]))


def parse_arguments() -> argparse.Namespace:
    names = [client.name for client in CLIENTS]
    parser = argparse.ArgumentParser(
        prog="scripts/toolkits", description="Compares real toolkits on softswap and on plain lavapipe."
    )
    parser.add_argument(
        "clients", nargs="*", choices=names, metavar="CLIENT", help=f"any of {', '.join(names)}; all by default"
    )
    parser.add_argument("--system", choices=SYSTEMS, help="use this window system alone")
    parser.add_argument(
        "--animated", action="store_true", help="run the animated forms, whose pictures must move and need not agree"
    )
    return parser.parse_args()


def print_row(cells: Sequence[str]) -> None:
    print("  ".join(cell.ljust(width) for cell, width in zip(cells, WIDTHS)).rstrip(), flush=True)


def main() -> int:
    arguments = parse_arguments()
    clients = [client for client in CLIENTS if not arguments.clients or client.name in arguments.clients]
    runs = [(client, system) for client in clients for system in SYSTEMS if arguments.system in (None, system)]
    remarks: list[str] = []
    failed = 0
    print_row(HEADINGS)
    for client, system in runs:
        name = f"{client.name}-{system}" + ("-animated" if arguments.animated else "")
        began = time.monotonic()
        outcome = compare(client, system, arguments.animated, RESULTS / name)
        cells = [outcome.cells.get(column, "-") for column in COLUMNS]
        print_row([client.name, system, *cells, str(outcome.frames), f"{time.monotonic() - began:.0f}"])
        remarks += [f"note {name}: {note}" for note in outcome.notes] + [
            f"FAIL {name}: {failure}" for failure in outcome.failures
        ]
        failed += bool(outcome.failures)
    print(
        "",
        *remarks,
        f"{len(runs) - failed} of {len(runs)} passed. Screenshots, logs and traces are in target/toolkits.",
        sep="\n",
    )
    return 1 if failed else 0


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
