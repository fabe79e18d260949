"""The engine's loop: idle, take a job, end it safely, say how it went."""

import logging
import shlex
from contextlib import AbstractContextManager
from dataclasses import replace

from mixcal.device import LinkError
from mixcal.errors import Failure
from mixcal.rigs.rig import Rig
from mixcal.rigs.source import RigSource
from mixcal.runs.calibrations.store import keep_results
from mixcal.runs.engine import by_hand
from mixcal.runs.engine.desk import Desk, Order, Stopped
from mixcal.runs.engine.jobs import FillJob, Job, PumpJob, ResumeJob, RunJob
from mixcal.runs.engine.measuring import Measurement
from mixcal.runs.engine.notify import notify
from mixcal.runs.engine.opening import new_run, resumed_run
from mixcal.runs.engine.station import Station
from mixcal.runs.engine.status import End, Outcome, RigStatus
from mixcal.runs.runfile.writer import RunWriter
from mixthermo.errors import InputError

_RETRY_S = 1.0
_log = logging.getLogger(__name__)


class Engine:
    """One thread calls `serve` or `carry_out`. Others may use `desk` and the other methods."""

    def __init__(self, source: RigSource, rig: Rig | None = None) -> None:
        self.source = source
        self.desk = Desk()
        self.station = Station(rig or source.open(), self.desk)
        self._measurement: Measurement | None = None

    def serve(self) -> None:
        """Take jobs until the desk is closed."""
        try:
            while (order := self.desk.next_order()) or not self.desk.closing:
                if order:
                    self.work(order)
                else:
                    self._idle()
        finally:
            self.station.close()

    def carry_out(self, job: Job) -> Outcome:
        self.desk.submit(job)
        order = self.desk.next_order()
        assert order
        return self.work(order)

    def skip(self) -> str:
        """Give up the point being taken. Returns its label."""
        order, writer = self.desk.run_order(), self.station.writer
        take = writer.takes[-1] if writer and writer.takes else None
        if take is None or take.status != "running" or take.step.kind != "point":
            raise InputError("only a point can be skipped, and none is being taken")
        order.skip_take = take.number
        return take.step.label

    def repeat(self, x1: float | None) -> str:
        """Take a finished point again, after the present step: the last, or the nearest to x1."""
        order, writer = self.desk.run_order(), self.station.writer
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
        desk, station = self.desk, self.station
        order, measurement, outcomes = desk.order, self._measurement, desk.outcomes.copy()
        pumps, samples = station.pump_states(), station.recent.copy()
        return RigStatus(
            rig=station.rig.settings.name,
            simulated=station.rig.hands is not None,
            state=desk.state,
            message=desk.message,
            connected=station.connected,
            job=order.job if order else None,
            job_number=desk.job_number,
            prompt=desk.prompt,
            run=measurement.outlook.progress() if measurement else None,
            outcome=outcomes[-1] if outcomes else None,
            pumps=pumps,
            heater_on=bool(pumps) and station.status.heater_on,
            E_V=samples[-1].thermopile_V if samples else None,
            bath_K=samples[-1].bath_K if samples else None,
        )

    def _idle(self) -> None:
        was_connected = self.station.connected
        try:
            self.station.idle()
        except Exception as error:  # whatever it is, clients must not be left waiting for ever
            if not isinstance(error, LinkError) and str(error) != self.desk.message:
                _log.exception("the engine met an error of its own")
            self.station.connected = False
            self.desk.say("idle", str(error))
            self.station.rest(_RETRY_S)
        else:
            if not was_connected and not self.desk.outcomes:
                self.desk.say("idle", "")

    def work(self, order: Order) -> Outcome:
        self.desk.say("starting", "")
        try:
            outcome = self._attempt(order)
        finally:
            reached = self.station.make_safe()
            self._measurement = None
        if not reached:
            note = "; the board is out of reach, and stops by itself after 30 s without a host"
            outcome = replace(outcome, message=outcome.message + note)
        if outcome.end == "failed":
            notify(self.station.rig.settings, "fault", outcome.message)
        self.desk.finish(outcome)
        return outcome

    def _attempt(self, order: Order) -> Outcome:
        try:
            self.desk.check_stop()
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
                by_hand.fill(self.station, order.job)
                return Outcome(order.number, "done", "filled")
            case PumpJob():
                delivery = by_hand.pump(self.station, order.job)
                return Outcome(order.number, "done", "pumped", delivery=delivery)
            case RunJob():
                return self._measure(order, new_run(self.station, self.source, order.job))
            case ResumeJob():
                return self._measure(order, resumed_run(self.station, order.job))

    def _measure(self, order: Order, run: AbstractContextManager[RunWriter]) -> Outcome:
        with run as writer:
            self._measurement = Measurement(self.station, writer, order)
            self._measurement.carry_out()
            self.station.make_safe()
            writer.finish()
            try:
                keep_results(replace(writer.record(), finished=True))
            except (InputError, Failure, OSError) as error:
                writer.add_event("warning", f"its calibrations were not saved for reuse: {error}")
                writer.commit()
        message = f"{writer.setup.plan.title()} has finished: {writer.path}"
        notify(self.station.rig.settings, "finished", message)
        return Outcome(order.number, "done", message, writer.path)
