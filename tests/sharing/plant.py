"""Several jobs in virtual time, with the plant's own arbiter between them."""

from graph.copying import replace
from graph.job.effects import Command, Refused
from graph.names import fold
from graph.resources.arbiter import Arbiter
from graph.resources.register import Resource
from tests.support.core import Job, action, recipe, switch


def acquire(step, resource="pump", qualifier=None, name="claim", **more):
    where = {} if "any_of" in more else {"resource": resource}
    return action("acquire", name, step, qualifier, **where, **more)


def dosing(resource="pump", **more):
    """It doses while it owns the resource, until the signal `done`."""
    actions = [switch("dose", "Dose"), acquire("Dose", resource, **more)]
    return recipe("Dose Rest End", "Dose>Rest if done", "Rest>End if over", actions=actions)


class Register:
    def __init__(self):
        self.resources, self.waiters = {}, {}

    def resource(self, name):
        return self.resources.get(fold(name)) or Resource(name)

    def save(self, resource):
        self.resources[fold(resource.name)] = resource

    def waiter(self, run_id):
        return self.waiters.get(run_id)

    def save_waiter(self, run_id, waiter):
        self.waiters[run_id] = waiter

    def queue(self, name):
        active = (each for each in self.waiters.values() if each and not each.paused)
        found = [(w, c) for w in active for c in w.claims if fold(name) in map(fold, c.names)]
        return iter(sorted(found, key=lambda each: each[0].place(each[1])))

    def used_by(self, station):
        return sorted(self.resources)


class Plant:
    def __init__(self):
        self.register, self.jobs, self.time = Register(), {}, 0
        self.arbiter = Arbiter(self.register, lambda: self.time)
        self.commands = []
        """Each job and its command, in the order sent."""
        self.settling = False

    def start(self, name, data=None, **options):
        return SharingJob(self, name, data or dosing(), **options)

    def settle(self):
        if not self.settling:
            self.settling = True
            self.arbiter.settle(self._tell)
            self.settling = False

    def release(self, station):
        self.arbiter.release(station)
        self.settle()

    def at(self, seconds):
        for job in self.jobs.values():
            job.at(seconds)
        self.time = round(seconds * 1000)

    def owner(self, name="pump"):
        owner = self.register.resource(name).owner
        return owner and owner.job_id

    def _tell(self, run_id, verdict):
        return not any(isinstance(each, Refused) for each in self.jobs[run_id].apply(verdict))


class SharingJob(Job):
    """Its job id, its run's id and its station's name are the same."""

    def __init__(self, plant, name, data, **options):
        super().__init__(data, start=False, **options)
        self.plant, self.time, plant.jobs[name] = plant, plant.time, self
        order, serial = replace(self.run.order, job_id=name), len(plant.jobs)
        self.run = replace(self.run, id=name, station=name, order=order, serial=serial)
        self.call("StoreAndStart")
        self.start()

    def apply(self, input):
        before = self.run
        effects = super().apply(input)
        self.plant.commands += [(self, each) for each in effects if isinstance(each, Command)]
        self.plant.arbiter.follow(before, self.run, effects)
        self.plant.settle()
        return effects

    def finish_dose(self):
        self.reply("dose.on")
        self.signal(done=True)
        self.reply("dose.off")
