"""The command line, and the table that it prints."""

import argparse
import shlex
import sys
import time
from collections.abc import Sequence

from .check import check
from .clients import CLIENTS, HERE, SYSTEMS, Client, System
from .comparison import compare
from .repeat import repeat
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
    parser.add_argument("--check", action="store_true", help="run `softswap check` on each client instead")
    parser.add_argument(
        "--flags", type=shlex.split, default=[], help="more flags for the check, as in --flags='--only hide'"
    )
    parser.add_argument(
        "--repeat", type=int, metavar="N", help="see whether N runs on the virtual clock give the same frames instead"
    )
    return parser.parse_args()


def print_row(cells: Sequence[str]) -> None:
    print("  ".join(cell.ljust(width) for cell, width in zip(cells, WIDTHS)).rstrip(), flush=True)


def run_name(client: Client, system: System, animated: bool) -> str:
    return f"{client.name}-{system}" + ("-animated" if animated else "")


def check_all(runs: Sequence[tuple[Client, System]], animated: bool, flags: Sequence[str]) -> int:
    """Findings are expected, so only a check that could not be made is a failure."""
    failed = False
    for client, system in runs:
        # The scenarios bring their own profiles, so a client that differs only by its profile is checked already.
        if any(other.common == client.common for other, _ in runs[: runs.index((client, system))] if other != client):
            continue
        began = time.monotonic()
        folder = RESULTS / f"{run_name(client, system, animated)}-check"
        was_made, last_line = check(client, system, animated, flags, folder)
        print_row([client.name, system, f"{time.monotonic() - began:.0f} s", last_line])
        failed |= not was_made
    print("\nReports, logs and traces are in target/toolkits.")
    return int(failed)


def repeat_all(runs: Sequence[tuple[Client, System]], times: int) -> int:
    failed = False
    for client, system in runs:
        began = time.monotonic()
        is_steady, verdict = repeat(client, system, times, RESULTS / f"{client.name}-{system}-repeat")
        print_row([client.name, system, f"{time.monotonic() - began:.0f} s", verdict])
        failed |= not is_steady
    print("\nFrames, logs and traces are in target/toolkits.")
    return int(failed)


def main() -> int:
    arguments = parse_arguments()
    clients = [client for client in CLIENTS if not arguments.clients or client.name in arguments.clients]
    runs = [(client, system) for client in clients for system in SYSTEMS if arguments.system in (None, system)]
    if arguments.check:
        return check_all(runs, arguments.animated, arguments.flags)
    if arguments.repeat:
        return repeat_all(runs, arguments.repeat)
    remarks: list[str] = []
    failed = 0
    print_row(HEADINGS)
    for client, system in runs:
        name = run_name(client, system, arguments.animated)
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
