"""The simplest hardware that the firmware can run on. MicroPython can import it too."""

from mixcal_fw import protocol

WRAP = 1 << 30
BATH_CODE = 966_783_483  # a Pt100 at 25 C


class PlainMotor:
    def __init__(self, start: int) -> None:
        self.rate = 0
        self.rates_ordered: list[int] = []
        self.pressed = 0
        self.sensed_valve: int | None = None
        self.counts_per_pulse = 1.0
        self._pulses = self._counts = float(start)

    def turn(self, ms: int) -> None:
        if not self.pressed & (protocol.END if self.rate > 0 else protocol.HOME):
            self._pulses += self.rate * ms / 100_000
            self._counts += self.rate * ms / 100_000 * self.counts_per_pulse

    def drive(self, rate: int) -> None:
        self.rate = rate
        self.rates_ordered.append(rate)

    def pulses(self) -> int:
        return round(self._pulses) % WRAP

    def encoder(self) -> int:
        return round(self._counts) % WRAP

    def switches(self) -> int:
        return self.pressed

    def valve(self) -> "int | None":
        return self.sensed_valve


class PlainBoard:
    """Its clock wraps after 5 s; A's counters after 1000 pulses forward, B's after 1000 back."""

    serial = 0xE661_4103_E745_2D2F
    wiring_id = 0
    by_watchdog = False

    def __init__(self, boot_id: int = 1) -> None:
        self.boot_id = boot_id
        self.motors = (PlainMotor(WRAP - 1000), PlainMotor(1000))
        self.heater_on = False
        self.codes = (82_463_372, 0, BATH_CODE, 0)  # 3 mV
        self._ms = WRAP - 5000

    def pass_time(self, ms: int) -> None:
        self._ms += ms
        for motor in self.motors:
            motor.turn(ms)

    def outputs(self) -> "tuple[int, int, bool]":
        return self.motors[0].rate, self.motors[1].rate, self.heater_on

    def ticks_ms(self) -> int:
        return self._ms % WRAP

    def set_heater(self, on: bool) -> None:
        self.heater_on = on

    def measure(self) -> "tuple[int, int, int, int]":
        return self.codes
