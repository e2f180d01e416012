"""Answers that are costly to solve for, kept for as long as the object that they are about."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")
# An owner's answers are discarded beyond this many, so that a loop over confidence levels cannot
# fill the memory.
_MOST_ENTRIES = 1000
# The answers are kept outside their owners, by identity, so that no pickle or copy holds them.
_answers: dict[int, dict[Hashable, Any]] = {}


def remembered(owner: object, question: Hashable, solve: Callable[[], _Answer]) -> _Answer:
    """Call `solve` the first time that this owner is asked this question.

    A thread that asks meanwhile waits for that answer. The lock belongs to one process, since a
    forked child would wait for ever on a lock that a thread of its parent held.
    """
    fresh: dict[Hashable, Any] = {}
    known = _answers.setdefault(id(owner), fresh)
    if known is fresh:
        weakref.finalize(owner, _answers.pop, id(owner), None)
    elif len(known) > _MOST_ENTRIES:
        known = _answers[id(owner)] = fresh
    with known.setdefault((question, os.getpid()), threading.Lock()):
        if question not in known:
            known[question] = solve()
    answer: _Answer = known[question]
    return answer
