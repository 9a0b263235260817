"""Running the batch plant: the PLC, Stepchord with a gateway, the crews, and the verdict."""

import math
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.settings import PREFIX, Settings
from graph.job.lifecycle import Outcome
from graph.job.run import Run
from recipes.files import read_file
from stepchord.demo.plant import FILES
from stepchord.demo.plant.crew import Crew, Patience
from stepchord.demo.plant.physics import Process
from stepchord.demo.plant.plc import MODBUS_PORT, OPC_UA_PORT, running_plc
from stepchord.demo.plant.records import Records
from stepchord.demo.plant.story import Story
from stepchord.mes.client import MesClient
from stepchord.processes.signals import until_signalled
from stepchord.processes.supervisor import Supervisor
from stepchord.servers.ports import LOOPBACK, free_port
from stepchord.station_file import read_station_file
from stepchord.terminal import say
from store.redis.connection import connect
from store.redis.database import Database

ORDERS = {"tank-1": "orders/lemon.yaml", "tank-2": "orders/orange.yaml"}
SYRUP_LOT = "SYR-4711"

_QUICK_SPEED = 8
_QUICK = Patience(after_a_batch=0, after_a_failure=0, before_resuming=0.5)
_WATCHED = Patience(after_a_batch=3, after_a_failure=30, before_resuming=20)
_START_SECONDS = 60
_BATCH_SECONDS = 90
_LOOK_SECONDS = 0.1


class DemoFailed(Exception):
    """The plant did not do what it should. The message says what went wrong."""


def run_plant(environment: Mapping[str, str], *, keep: bool) -> bool:
    """Make one batch in each tank, or with `keep` go on until a signal comes.

    Returns False if a signal came.
    """
    process, finished = Process(), False
    opc_ua_port = modbus_port = free_port()
    while modbus_port == opc_ua_port:
        modbus_port = free_port()
    with (
        TemporaryDirectory(prefix="stepchord-demo-") as data,
        running_plc(process, opc_ua_port, modbus_port, 1 if keep else _QUICK_SPEED),
    ):
        with (
            Supervisor(
                _own_settings(environment, data),
                flower=keep,
                archive=True,
                devices=device_file(Path(data), opc_ua_port, modbus_port),
                standard_ports=False,
                wait_seconds=_START_SECONDS,
            ) as supervisor,
            until_signalled(),
        ):
            plc = f"PLC opc.tcp://{LOOPBACK}:{opc_ua_port} and modbus://{LOOPBACK}:{modbus_port}"
            for line in (
                *supervisor.caveats,
                "Running: " + ", ".join([*supervisor.addresses(), plc]),
            ):
                say(line)
            say(f"The recipe, formulas, device file and orders are in {FILES}")
            if keep:
                say(f"For `stepchord job` in another terminal: export {PREFIX}DATA_DIR={data}")
            _make_batches(supervisor.settings, process, keep)
            _show_command(supervisor.environment, "lot", SYRUP_LOT)
            finished = True
        # A batch that a signal cut short has been switched off by the gateway's `safe` commands.
        judge(process, at_the_end=True)
    say("The PLC never saw the pump serve both tanks, and nothing is left on.")
    return finished


def run_plc() -> None:
    """Run only the PLC, at the addresses in the device file, until a signal comes."""
    with running_plc(Process(), OPC_UA_PORT, MODBUS_PORT):
        say(f"Running: the PLC of {FILES / 'devices.yaml'}. Ctrl-C ends it.")
        while True:
            time.sleep(1)


def judge(process: Process, *, at_the_end: bool = False) -> None:
    """Raise `DemoFailed` if the PLC has seen what must not be."""
    if process.pump_clashes:
        raise DemoFailed("the PLC saw the pump serve both tanks at once")
    if at_the_end and (left := process.left_on()):
        raise DemoFailed(f"the PLC says that these are left on: {', '.join(left)}")


def device_file(directory: Path, opc_ua_port: int, modbus_port: int) -> Path:
    """Copy the device file into a directory, with only its two ports changed."""
    text = (FILES / "devices.yaml").read_text(encoding="utf-8")
    for scheme, usual, port in (
        ("opc.tcp", OPC_UA_PORT, opc_ua_port),
        ("modbus", MODBUS_PORT, modbus_port),
    ):
        text = text.replace(f"{scheme}://{LOOPBACK}:{usual}", f"{scheme}://{LOOPBACK}:{port}")
    (file := directory / "devices.yaml").write_text(text, encoding="utf-8")
    return file


def _own_settings(environment: Mapping[str, str], data: str) -> dict[str, str]:
    """The demo's environment. Of the user's settings it has only the console's.

    A real plant may have a `tank-1` too, so the demo must not reach its servers or its archive.
    """
    ours = {
        name: text
        for name, text in environment.items()
        if not name.startswith(PREFIX) or name.startswith(f"{PREFIX}FLOWER_")
    }
    if urls := sorted(name for name in environment.keys() - ours.keys() if "_URL" in name):
        say(f"This demo keeps to servers of its own, and ignores {', '.join(urls)}.")
    if not ours.get(port := f"{PREFIX}FLOWER_PORT"):
        ours[port] = str(free_port(Settings().flower_port))
    return ours | {f"{PREFIX}DATA_DIR": data}


def _make_batches(settings: Settings, process: Process, keep: bool) -> None:
    with ExitStack() as stack:
        db = Database(stack.enter_context(connect(settings.redis)), settings.record_ttl_seconds)
        crews = []
        for station, file in ORDERS.items():
            mes = stack.enter_context(MesClient(settings.mqtt, station, by="demo"))
            for kind, items in read_station_file(FILES / "station.yaml").items():
                mes.configure(kind, [item.data for item in items])
            patience, batches = (_WATCHED, math.inf) if keep else (_QUICK, 1)
            crews.append(Crew(mes, db, read_file(FILES / file), patience, batches))

        say()
        story, records = Story(db, list(ORDERS)), Records(db, settings)
        deadline, finished = time.monotonic() + _BATCH_SECONDS, list[tuple[Run, Path]]()
        while len(finished) < len(crews):
            for crew in crews:
                crew.attend(time.monotonic())
            for run in story.tell():
                if keep:
                    _say_where(run, records.write(run))
                else:
                    finished.append((run, records.write(run)))
            judge(process)
            if not keep and time.monotonic() > deadline:
                raise DemoFailed(f"the batches were not made within {_BATCH_SECONDS} s")
            time.sleep(_LOOK_SECONDS)

    say()
    for run, record in finished:
        _say_where(run, record)
    for run, _ in finished:
        if run.outcome is not Outcome.COMPLETED:
            raise DemoFailed(f"{run.order.job_id} did not complete ({run.outcome}): {run.reason}")
    judge(process, at_the_end=True)  # Now, since a gateway that ends switches everything off.


def _say_where(run: Run, record: Path) -> None:
    say(f"The batch record of {run.order.job_id} is {record}")


def _show_command(environment: Mapping[str, str], *words: str) -> None:
    """Run a command as its user would, and print it with its output."""
    typed = " ".join(["stepchord", *words])
    done = subprocess.run(
        [sys.executable, "-P", "-m", "stepchord", *words],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        process_group=0,
    )
    if done.returncode:
        raise DemoFailed(f"`{typed}` failed: {done.stderr.strip()}")
    for line in "", f"$ {typed}", *(done.stdout + done.stderr).splitlines(), "":
        say(line)
