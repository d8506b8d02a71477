"""The bounds 0 and 1 are always sound, so random tests also ask for a share of tight ones."""

TIMEOUTS = (0.3, 3, 30)


def assert_tight(cases, is_tight, *, at_least):
    """`is_tight(case, timeout)` runs on every case, and must hold of `at_least` of them.

    While too few are tight, the others get more time. So a busy machine is only slower.
    """
    loose = list(cases)
    allowed = len(loose) - at_least
    loose = [case for case in loose if not is_tight(case, TIMEOUTS[0])]
    for timeout in TIMEOUTS[1:]:
        for case in list(loose):
            if len(loose) > allowed and is_tight(case, timeout):
                loose.remove(case)
    assert len(loose) <= allowed, f"fewer than {at_least} are tight; these are not: {loose}"
