"""The command line. Each command imports what it needs itself, so that `--help` answers at once."""

import gc
import os
import sys
import threading
import traceback
from collections.abc import Sequence
from contextlib import suppress

from annika.cli.commands import app
from annika.errors import InputError

OUR_FAULT = 1
USERS_FAULT = 2
INTERRUPTED = 130
OBJECTS_PER_COLLECTION = 100_000


def main() -> None:
    # Our threads each take a batch; a linear algebra library's own would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # polars' allocator would hold on to freed tables for seconds, which in a large run are gigabytes.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:100,muzzy_decay_ms:0")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a file's name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    # Most objects are the libraries' own and live to the end. Looking them over for cycles costs a second.
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    status = execute(sys.argv[1:])
    gc.freeze()
    if status and threading.active_count() > 1:
        # Python would wait for the threads, which may be in a kernel or compiling one.
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status."""
    try:
        # Wildcards are expanded by the workflow, and only where a path is due.
        app(list(arguments), prog_name="annika", windows_expand_args=False)
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            print("Stopped. A run keeps its finished batches: the same command carries on.", file=sys.stderr)
        return int(ending.code or 0)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return USERS_FAULT
    except Exception:
        traceback.print_exc()
        print(
            "This is a fault in annika or in a node. Please report it with the text above.", file=sys.stderr
        )
        return OUR_FAULT
    return 0
