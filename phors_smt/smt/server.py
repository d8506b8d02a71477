"""The worker process: answers pickled requests on standard input until it ends.

A request is `(operation, arguments, seconds, logged)`. Each reply is `(kind, value)`: "ready" once
at the start, then for each request any number of "answer", each better than the last, and "done",
which says whether the time sufficed. If `logged`, each question to z3 also sends "query" and
"outcome". A bug sends "error" with its traceback.
"""

from __future__ import annotations

import gc
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable

_MEMORY_MEGABYTES = 1024
_WATCH_SECONDS = 0.1


def _follow(parent: int) -> None:
    """End when the parent does, even while z3 is busy."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(0)


def _serve(reply: Callable[[str, object], None]) -> None:
    gc.disable()
    import z3

    from phors_smt.smt.minimise import descend
    from phors_smt.smt.queries import NoAnswer, Queries

    gc.freeze()
    gc.enable()
    z3.set_param("memory_max_size", _MEMORY_MEGABYTES)
    queries = Queries()
    reply("ready", None)
    while True:
        operation, arguments, seconds, logged = pickle.load(sys.stdin.buffer)
        queries.log = reply if logged else None
        queries.deadline = time.monotonic() + seconds
        try:
            if operation == "minimise":
                problem, tolerance, exact = arguments
                for point in descend(problem, tolerance, exact, queries):
                    reply("answer", point)
            else:
                reply("answer", getattr(queries, operation)(*arguments))
            finished = True
        except NoAnswer:
            finished = False
        except (z3.Z3Exception, MemoryError):
            return  # z3 is not to be relied on after that; the next request gets a new process.
        reply("done", finished)


def main() -> None:
    sys.set_int_max_str_digits(0)  # Numbers reach z3 as text.
    if os.name == "posix":
        threading.Thread(target=_follow, args=(int(sys.argv[1]),), daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever z3 prints must stay out of the replies.

    def reply(kind: str, value: object) -> None:
        pickle.dump((kind, value), replies)
        replies.flush()

    try:
        _serve(reply)
    except (EOFError, BrokenPipeError):
        pass
    except Exception:
        import traceback

        reply("error", traceback.format_exc())
    os._exit(0)


if __name__ == "__main__":
    main()
