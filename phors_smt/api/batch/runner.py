"""A process of the pool: answers pickled jobs on standard input, with one z3 for all of them.

Before a job's row it sends numbers: the seconds after which it is to be killed.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys

from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.limit import watched_by
from phors_smt.api.batch.tuning import tune_process


def _serve(parent: int, log_level: int) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a library prints must stay out of them.

    def reply(value: object) -> None:
        pickle.dump(value, replies)
        replies.flush()

    watched_by(parent, reply)
    tune_process()
    from phors_smt.api.batch.jobs import run_job
    from phors_smt.api.batch.log import start_log
    from phors_smt.smt.worker import Z3

    if log_level:
        start_log(log_level)
    with Z3() as z3:
        while True:
            reply(run_job(pickle.load(sys.stdin.buffer), z3))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        _serve(int(sys.argv[1]), int(sys.argv[2]))
    finally:
        os._exit(Code.INTERNAL_ERROR)  # With no traceback: the pool reports it, if it still waits.
