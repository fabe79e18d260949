"""Taking a run's steps, one after another, through whatever interrupts them."""

from dataclasses import replace
from itertools import islice
from statistics import median

from mixcal.device import Valve
from mixcal.errors import Failure
from mixcal.rigs import PUMPS
from mixcal.runs import methods
from mixcal.runs.engine.controller import RigController, Silenced
from mixcal.runs.engine.job_queue import Order
from mixcal.runs.engine.manual import draw
from mixcal.runs.engine.progress import ProgressTracker
from mixcal.runs.engine.prompts import ensure_valves, inlets_are_set, notify, set_inlets
from mixcal.runs.record import Step, Take, Verdict
from mixcal.runs.runfile.writer import RunWriter
from mixcal.runs.syringes import RESERVE_CM3, Volumes, after_refill, purge_step, refill_cm3

_EXTRA_TRIES = 3
"""For a repeated point that keeps being spoilt; a method counts the tries of its own steps."""
_DRY = "a syringe ran low"


class Measurement:
    def __init__(self, controller: RigController, writer: RunWriter, order: Order) -> None:
        self.progress = ProgressTracker(writer)
        self._station = controller
        self._writer = writer
        self._order = order
        self._setup = writer.setup
        resumed = self.last_done() and methods.remaining(writer.record())
        self._extra = [purge_step(self._setup)] if resumed else []
        """Steps that the engine or the operator has put before the method's."""
        self._fresh = True

    def last_done(self) -> Step | None:
        done = (take.step for take in reversed(self._writer.takes) if take.status == "done")
        return next((step for step in done if step.kind != "purge"), None)

    def carry_out(self) -> None:
        self._station.set_valves(Valve.UNKNOWN, Valve.UNKNOWN)
        self._station.open_inlets = ()
        while steps := self._upcoming():
            self.progress.plan(steps, self._station.levels_cm3(), self.last_done())
            try:
                if self._get_ready(steps):
                    self._take(steps[0])
                else:
                    self._fresh = True
            except Silenced as silence:
                self._writer.interrupt_take("the link was lost")
                self._writer.add_event("fault", f"{silence}; cleared, and settling afresh")
                self._fresh = True
            self._writer.commit_or_keep()

    def _upcoming(self) -> list[Step]:
        while self._order.repeat_keys:
            key = self._order.repeat_keys.popleft()
            self._extra.append(next(t.step for t in self._writer.takes if t.step.key == key))
        return [*self._extra, *methods.remaining(self._writer.record())]

    def _get_ready(self, steps: list[Step]) -> bool:
        """Deal with the first thing that stands before the next step. True if there is none."""
        controller, step = self._station, steps[0]
        if self._order.paused:
            self._pause()
        elif amounts := self._refill_due(steps):
            self._refill(amounts)
        elif any(pump.valve != Valve.CELL for pump in controller.status.pumps):
            ensure_valves(controller, PUMPS, "cell")
        elif not inlets_are_set(controller, step.alone):
            set_inlets(controller, step.alone)
        elif bath_trouble(controller, self._setup.plan.T_K):
            wait_for_bath(controller, self._writer)
        else:
            return True
        return False

    def _pause(self) -> None:
        self._station.halt()
        self._writer.add_event("pause", "paused")
        while self._order.paused:
            self._station.queue.say("paused", "the pumps and the heater are off")
            self._station.wait()
        self._writer.add_event("pause", "continued")

    def _refill_due(self, steps: list[Step]) -> Volumes | None:
        takes = self._writer.takes
        dry = [t for t in takes if t.reason == _DRY and t.step.key == steps[0].key]
        if len(dry) > 2:
            raise Failure(f"{steps[0].label!r} empties a syringe before it settles; see its trace")
        if dry:  # it outlasted its estimate, and will again
            longer_s = max(2 * dry[-1].elapsed_s, steps[0].expected_s)
            steps = [replace(steps[0], expected_s=longer_s), *steps[1:]]
        levels = self._station.levels_cm3()
        amounts = refill_cm3(self._setup, levels, steps, self.last_done())
        return amounts if amounts and max(amounts) > RESERVE_CM3 else None

    def _refill(self, amounts_cm3: Volumes) -> None:
        since_s = self._writer.t_s
        try:
            self._station.halt()
            draw(self._station, amounts_cm3)
            ensure_valves(self._station, PUMPS, "cell")
        finally:
            self._writer.add_event("refill", "refill", self._writer.t_s - since_s)
        added = after_refill(self._setup, self.last_done())
        self._extra = added + [step for step in self._extra if step not in added]

    def _take(self, step: Step) -> None:
        controller, writer = self._station, self._writer
        controller.set_rates(step.rates_at(0))
        controller.set_heater(step.heater)
        if controller.status.time_s - controller.recent[-1].time_s > 2:
            # The board was set late, and we cannot say just when: the take starts from here.
            controller.tick()
            self._fresh = True
        number, now_s = len(writer.takes) + 1, writer.t_s
        writer.takes.append(
            Take(number=number, step=step, start_s=now_s, end_s=now_s, fresh=self._fresh)
        )
        self._fresh = False
        controller.queue.say("running", step.label)
        take = self._follow(step, number, now_s)
        tries = sum(t.step.key == step.key and t.status == "spoilt" for t in writer.takes)
        if self._extra and (take.status in ("done", "skipped") or tries >= _EXTRA_TRIES):
            del self._extra[0]

    def _follow(self, step: Step, number: int, start_s: float) -> Take:
        controller, writer = self._station, self._writer
        judge_at_s, stretch = start_s, writer.stretch
        while True:
            controller.tick()
            if self._order.skip_take == number:
                return writer.update_take(status="skipped", reason="skipped by the operator")
            if reason := self._interruption(stretch):
                self._fresh = True
                return writer.update_take(status="interrupted", reason=reason)
            if step.ramp:
                controller.set_rates(step.rates_at(writer.t_s - start_s))
            if writer.t_s >= judge_at_s:
                verdict = self._judge(writer.update_take())
                if verdict.status != "running":
                    return writer.update_take(
                        status=verdict.status, reason=verdict.reason, notes=verdict.notes
                    )
                judge_at_s = writer.t_s + verdict.again_s
                self.progress.revise(verdict.left_s)
                controller.queue.say(
                    "running", ": ".join(filter(None, [step.label, verdict.reason]))
                )

    def _interruption(self, stretch: int) -> str:
        controller = self._station
        if self._order.paused:
            return "paused"
        if self._writer.stretch != stretch:
            return "samples were lost"
        for pump, level in zip(controller.status.pumps, controller.levels_cm3(), strict=True):
            if pump.rate_counts_s and (level or 0) < RESERVE_CM3 / 2:
                return _DRY
        return bath_trouble(controller, self._setup.plan.T_K)

    def _judge(self, take: Take) -> Verdict:
        if take.step.kind != "purge":
            return methods.judge(self._writer.record())
        left_s = take.step.expected_s - take.elapsed_s
        return Verdict("running", left_s=left_s) if left_s > 0 else Verdict("done")


_SMOOTHED_OVER = 5
_STEADY_S = 120
"""The bath must be back for this long: the cell follows it slowly."""
_GIVE_UP_H = 48
"""Twice what the bath is given to settle before a day's work."""


def bath_trouble(controller: RigController, T_K: float) -> str:
    """How the bath is out of its band; empty if it is not, or the rig has no probe."""
    newest = islice(reversed(controller.recent), _SMOOTHED_OVER)
    readings = [sample.bath_K for sample in newest if sample.bath_K is not None]
    band_K = controller.rig.settings.bath_band_K
    if not readings or abs(median(readings) - T_K) <= band_K:
        return ""
    return f"the bath is at {median(readings):.3f} K, outside {T_K:g} ± {band_K:g} K"


def wait_for_bath(controller: RigController, writer: RunWriter) -> None:
    T_K = writer.setup.plan.T_K
    controller.halt()
    trouble = bath_trouble(controller, T_K)
    writer.add_event("bath", f"waiting: {trouble}")
    notify(controller.rig.settings, "person", f"The run waits: {trouble}.")
    since_s = last_out_s = writer.t_s
    while writer.t_s - last_out_s < _STEADY_S:
        if trouble := bath_trouble(controller, T_K):
            last_out_s = writer.t_s
            if last_out_s - since_s > _GIVE_UP_H * 3600:
                raise Failure(f"after {_GIVE_UP_H} hours {trouble}; check its thermostat")
        controller.queue.say("waiting_bath", trouble or "the bath is back; waiting for it to hold")
        controller.tick()
    writer.add_event("bath", "the bath is back in its band")
