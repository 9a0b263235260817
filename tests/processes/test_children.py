import os
import signal
import threading

import pytest

from stepchord.processes.child import Child, Program, StartError
from stepchord.processes.printer import Printer
from stepchord.processes.restarts import LONGEST_DELAY, STEADY_SECONDS, Restarter
from tests.processes.trees import descendants, living
from tests.support.waiting import until


def shell(script):
    return Child(Program("stand-in", ["/bin/sh", "-c", script], "^ready"))


def test_a_child_that_ignores_sigterm_is_killed_with_all_it_forked():
    child = shell("trap '' TERM; sleep 60 & echo ready; wait")
    child.start()
    forked = descendants(child.pid)
    child.stop(grace=0.05)
    assert forked
    assert child.exit_code == -signal.SIGKILL
    until(lambda: not living(forked))


def test_a_failed_start_quotes_the_child():
    with pytest.raises(StartError, match=r"stand-in exited with status 3 .* no licence"):
        shell(r"printf '\377 no licence'; exit 3").start()


def test_a_missing_program_is_named(tmp_path):
    with pytest.raises(StartError, match=r"cannot start ghost: .*absent"):
        Child(Program("ghost", [str(tmp_path / "absent")], "")).start()


def test_restarts_back_off_until_the_child_has_run_steadily():
    child = shell("exec sleep 60")
    child.spawn()
    keeper = Restarter(child, lambda line: None, started=0)

    def delay_after_running(seconds):
        died = keeper.started + seconds
        child.kill()
        keeper.restart_if_due(died)
        due = keeper.due
        keeper.restart_if_due(due - 0.01)
        assert not child.running
        keeper.restart_if_due(due)
        assert child.running
        return due - died

    delays = [delay_after_running(1) for _ in range(8)]
    assert delays == [0.25, 0.5, 1, 2, 4, 8, LONGEST_DELAY, LONGEST_DELAY]
    assert delay_after_running(STEADY_SECONDS) == 0.25
    child.kill()


def test_output_that_nobody_reads_holds_nothing_up_and_its_loss_is_counted():
    reading, writing = os.pipe()
    lines = []
    with os.fdopen(reading) as output:
        reader = threading.Thread(target=lambda: lines.extend(output))
        with Printer(writing, backlog=10) as printer:
            for _ in range(1000):
                printer.relay("worker", "x" * 1000)
            printer.print("ready")
            reader.start()
            until(lambda: "ready\n" in lines)
            printer.relay("worker", "last")
        os.close(writing)
        reader.join()
    dropped = sum(int(line[1:].split()[0]) for line in lines if "dropped" in line)
    assert dropped > 0
    assert dropped + sum("xxx" in line for line in lines) == 1000
