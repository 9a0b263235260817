"""Sharing a test's cases between the default run and the slow one."""

import pytest


def slow_except(quick, *, among):
    """Return every case for `parametrize`, with those that are not `quick` marked as slow."""
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in among]
