"""Caps that only a blow-up reaches. They count a process's own CPU time, so load cannot."""

import resource

MEMORY_BYTES = 1536 * 2**20


def cap(pid, seconds):
    resource.prlimit(pid, resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.prlimit(pid, resource.RLIMIT_CPU, (seconds, seconds))
    resource.prlimit(pid, resource.RLIMIT_CORE, (0, 0))
