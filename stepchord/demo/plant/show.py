"""Running the batch plant: the PLC, Stepchord with a gateway, the crews, and the verdict."""

import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from engine.settings import PREFIX, Settings
from graph.job.lifecycle import Outcome
from graph.job.run import Run
from recipes.files import read_file
from stepchord.demo.plant import FILES
from stepchord.demo.plant.crew import Crew, Patience
from stepchord.demo.plant.physics import Process
from stepchord.demo.plant.plc import MODBUS_PORT, OPC_UA_PORT, running_plc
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

_QUICK_SPEED = 6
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
            _make_batches(supervisor, process, keep)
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


def _make_batches(supervisor: Supervisor, process: Process, keep: bool) -> None:
    settings = supervisor.settings
    with ExitStack() as stack:
        db = Database(stack.enter_context(connect(settings.redis)), settings.record_ttl_seconds)
        crews = []
        for station, file in ORDERS.items():
            mes = stack.enter_context(MesClient(settings.mqtt, station, by="demo"))
            for kind, items in read_station_file(FILES / "station.yaml").items():
                mes.configure(kind, [item.data for item in items])
            order = read_file(FILES / file)
            crews.append(
                Crew(mes, db, order, _WATCHED) if keep else Crew(mes, db, order, _QUICK, 1)
            )

        say()
        story, records = Story(db, list(ORDERS)), _Records(supervisor.environment)
        deadline, finished = time.monotonic() + _BATCH_SECONDS, list[Run]()
        while keep or len(finished) < len(crews):
            for crew in crews:
                crew.attend(time.monotonic())
            for run in story.tell():
                if keep:
                    records.write(run)
                else:
                    finished.append(run)
            judge(process)
            if not keep and time.monotonic() > deadline:
                raise DemoFailed(f"the batches were not made within {_BATCH_SECONDS} s")
            time.sleep(_LOOK_SECONDS)

    say()
    for run in finished:
        records.write(run)
    for run in finished:
        if run.outcome is not Outcome.COMPLETED:
            raise DemoFailed(f"{run.order.job_id} did not complete ({run.outcome}): {run.reason}")
    judge(process, at_the_end=True)  # Now, since a gateway that ends switches everything off.
    say()
    say(f"$ stepchord lot {SYRUP_LOT}")
    for line in _stepchord(supervisor.environment, "lot", SYRUP_LOT).splitlines():
        say(line)
    say()


class _Records:
    """Writes batch records into a new folder, which outlasts the demo."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._folder: Path | None = None

    def write(self, run: Run) -> None:
        self._folder = self._folder or Path(mkdtemp(prefix="stepchord-records-"))
        file = self._folder / f"{run.station}-batch-{run.serial}.html"
        _stepchord(
            self._environment, "job", "export", run.id, "--station", run.station, "-o", str(file)
        )
        say(f"The batch record of {run.order.job_id} is {file}")


def _stepchord(environment: Mapping[str, str], *words: str) -> str:
    """Run a command as its user would, and return what it prints."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", "stepchord", *words],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        process_group=0,
    )
    if done.returncode:
        raise DemoFailed(f"`stepchord {' '.join(words)}` failed: {done.stderr.strip()}")
    return done.stdout
