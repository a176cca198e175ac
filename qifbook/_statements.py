"""Check what a chapter's text says, without stopping a reader who has changed its numbers."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def checking(statement: str) -> Iterator[None]:
    """Check a statement of the text with the asserts of a ``with`` block.

    If anything in the block fails, one line says that the statement was made for other values,
    and the notebook runs on. With ``QIFBOOK_STRICT_CHECKS=1`` in the environment, as when the
    book is built or tested, the error is raised instead.

    Parameters
    ----------
    statement : str
        The words that complete "The text says that ...", with no full stop.

    Examples
    --------
    >>> rate = 0.08
    >>> with qb.checking("the population keeps firing"):
    ...     assert rate > 1
    The text says that the population keeps firing. That was written for other values than these.
    """
    claim = f"The text says that {statement}."
    strict = os.environ.get("QIFBOOK_STRICT_CHECKS") == "1"
    with warnings.catch_warnings():
        if not strict:  # a warning would be a red box under code that the reader cannot see
            warnings.simplefilter("ignore")
        try:
            yield
        except Exception as error:
            if strict:
                error.add_note(claim)
                raise
            print(claim, "That was written for other values than these.")
