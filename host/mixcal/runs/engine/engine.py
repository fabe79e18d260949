"""The engine's loop: idle, take a job, end it safely, say how it went."""

import logging
import shlex
from contextlib import AbstractContextManager
from dataclasses import replace

from mixcal.device import LinkError
from mixcal.errors import Failure
from mixcal.rigs import Rig
from mixcal.rigs.source import RigSource
from mixcal.runs.calibrations.store import keep_results
from mixcal.runs.engine import manual
from mixcal.runs.engine.controller import RigController
from mixcal.runs.engine.job_queue import JobQueue, Order, Stopped
from mixcal.runs.engine.jobs import FillJob, Job, PumpJob, ResumeJob, RunJob
from mixcal.runs.engine.measurement import Measurement
from mixcal.runs.engine.prompts import notify
from mixcal.runs.engine.recording import new_run, resumed_run
from mixcal.runs.engine.status import End, Outcome, RigStatus
from mixcal.runs.runfile.writer import RunWriter
from mixthermo.errors import InputError

_RETRY_S = 1.0
_log = logging.getLogger(__name__)


class Engine:
    """One thread calls `serve` or `carry_out`. Others may use `queue` and the other methods."""

    def __init__(self, source: RigSource, rig: Rig | None = None) -> None:
        self.source = source
        self.queue = JobQueue()
        self.controller = RigController(rig or source.open(), self.queue)
        self._measurement: Measurement | None = None

    def serve(self) -> None:
        """Take jobs until the queue is closed."""
        try:
            while (order := self.queue.next_order()) or not self.queue.closing:
                if order:
                    self.work(order)
                else:
                    self._idle()
        finally:
            self.controller.close()

    def carry_out(self, job: Job) -> Outcome:
        self.queue.submit(job)
        order = self.queue.next_order()
        assert order
        return self.work(order)

    def skip(self) -> str:
        """Give up the point being taken. Returns its label."""
        order, writer = self.queue.run_order(), self.controller.writer
        take = writer.takes[-1] if writer and writer.takes else None
        if take is None or take.status != "running" or take.step.kind != "point":
            raise InputError("only a point can be skipped, and none is being taken")
        order.skip_take = take.number
        return take.step.label

    def repeat(self, x1: float | None) -> str:
        """Take a finished point again, after the present step: the last, or the nearest to x1."""
        order, writer = self.queue.run_order(), self.controller.writer
        takes = writer.takes[::-1] if writer else []
        done = [t.step for t in takes if t.status == "done" and t.step.kind == "point"]
        if not done:
            raise InputError("no point has been finished yet")
        step = done[0] if x1 is None else min(done, key=lambda step: abs((step.x1 or 0) - x1))
        if x1 is not None and abs((step.x1 or 0) - x1) > 0.005:
            raise InputError(f"no point at x1 = {x1:g} has been finished yet")
        order.repeat_keys.append(step.key)
        return step.label

    def status(self) -> RigStatus:
        queue, controller = self.queue, self.controller
        order, measurement, outcomes = queue.order, self._measurement, queue.outcomes.copy()
        pumps, samples = controller.pump_states(), controller.recent.copy()
        return RigStatus(
            rig=controller.rig.settings.name,
            simulated=controller.rig.operator is not None,
            state=queue.state,
            message=queue.message,
            connected=controller.connected,
            job=order.job if order else None,
            job_number=queue.job_number,
            prompt=queue.prompt,
            run=measurement.progress.progress() if measurement else None,
            outcome=outcomes[-1] if outcomes else None,
            pumps=pumps,
            heater_on=bool(pumps) and controller.status.heater_on,
            E_V=samples[-1].thermopile_V if samples else None,
            bath_K=samples[-1].bath_K if samples else None,
        )

    def _idle(self) -> None:
        was_connected = self.controller.connected
        try:
            self.controller.idle()
        except Exception as error:  # whatever it is, clients must not be left waiting for ever
            if not isinstance(error, LinkError) and str(error) != self.queue.message:
                _log.exception("the engine met an error of its own")
            self.controller.connected = False
            self.queue.say("idle", str(error))
            self.controller.rest(_RETRY_S)
        else:
            if not was_connected and not self.queue.outcomes:
                self.queue.say("idle", "")

    def work(self, order: Order) -> Outcome:
        self.queue.say("starting", "")
        try:
            outcome = self._attempt(order)
        finally:
            reached = self.controller.make_safe()
            self._measurement = None
        if not reached:
            note = "; the board is out of reach, and stops by itself after 30 s without a host"
            outcome = replace(outcome, message=outcome.message + note)
        if outcome.end == "failed":
            notify(self.controller.rig.settings, "fault", outcome.message)
        self.queue.finish(outcome)
        return outcome

    def _attempt(self, order: Order) -> Outcome:
        try:
            self.queue.check_stop()
            return self._do(order)
        except Stopped:
            return self._ended_early(order, "stopped", "stopped")
        except InputError as error:
            return self._ended_early(order, "refused", str(error))
        except (Failure, OSError) as error:
            return self._ended_early(order, "failed", str(error))
        except Exception as error:
            _log.exception("the engine met an error of its own")
            return self._ended_early(order, "failed", f"an error in mixcal: {error!r}")

    def _ended_early(self, order: Order, end: End, message: str) -> Outcome:
        if not self._measurement or not isinstance(order.job, RunJob | ResumeJob):
            return Outcome(order.number, end, message)
        path = order.job.path
        message = f"{message}; to finish the run: mixcal resume {shlex.quote(str(path))}"
        return Outcome(order.number, "failed" if end == "refused" else end, message, path)

    def _do(self, order: Order) -> Outcome:
        match order.job:
            case FillJob():
                manual.fill(self.controller, order.job)
                return Outcome(order.number, "done", "filled")
            case PumpJob():
                delivery = manual.pump(self.controller, order.job)
                return Outcome(order.number, "done", "pumped", delivery=delivery)
            case RunJob():
                return self._measure(order, new_run(self.controller, self.source, order.job))
            case ResumeJob():
                return self._measure(order, resumed_run(self.controller, order.job))

    def _measure(self, order: Order, run: AbstractContextManager[RunWriter]) -> Outcome:
        with run as writer:
            self._measurement = Measurement(self.controller, writer, order)
            self._measurement.carry_out()
            self.controller.make_safe()
            writer.finish()
            try:
                keep_results(replace(writer.record(), finished=True))
            except (InputError, Failure, OSError) as error:
                writer.add_event("warning", f"its calibrations were not saved for reuse: {error}")
                writer.commit()
        message = f"{writer.setup.plan.title()} has finished: {writer.path}"
        notify(self.controller.rig.settings, "finished", message)
        return Outcome(order.number, "done", message, writer.path)
