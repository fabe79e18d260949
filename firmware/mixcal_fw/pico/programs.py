"""The PIO programs. Steps and their counters fill one block, and the encoders the other."""

# ruff: noqa: F403, F405
import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import *


def stepper(active: int) -> "Any":
    """Emits bursts. Each is two words: the delay, then the number of pulses less one.

    The constants in bursts.py count this program's cycles. Without words it waits, idle.
    """
    idle = rp2.PIO.OUT_LOW if active else rp2.PIO.OUT_HIGH

    @rp2.asm_pio(set_init=idle, fifo_join=rp2.PIO.JOIN_TX)
    def program() -> None:
        pull()
        mov(isr, osr)
        pull()
        mov(x, osr)
        label("pulse")
        set(pins, active)
        set(y, 31)
        label("width")
        nop().delay(31)
        jmp(y_dec, "width").delay(31)
        set(pins, 1 - active)
        mov(y, isr)
        label("pause")
        jmp(y_dec, "pause")
        jmp(x_dec, "pulse")

    return program


def pulse_counter(active: int) -> "Any":
    """Counts x down at each pulse that is really on the step pin."""

    @rp2.asm_pio()
    def program() -> None:
        label("next")
        wait(1 - active, pin, 0)
        wait(active, pin, 0)
        jmp(x_dec, "next")

    return program


@rp2.asm_pio(out_shiftdir=rp2.PIO.SHIFT_RIGHT)
def quadrature() -> None:
    """Counts every edge of two pins in y, up when the first pin leads, and keeps pushing y."""
    # A jump table, by the pins' previous and present levels.
    for previous in range(4):
        for present in range(4):
            turn = ((0, 1, 3, 2).index(present) - (0, 1, 3, 2).index(previous)) % 4
            jmp(("report", "up", "report", "down")[turn])
    label("down")
    jmp(y_dec, "report")
    wrap_target()
    label("report")
    mov(isr, y)
    push(noblock)
    out(isr, 2)
    in_(pins, 2)
    mov(osr, isr)
    mov(pc, isr)
    label("up")  # PIO cannot add, but y + 1 is ~(~y - 1)
    mov(y, invert(y))
    jmp(y_dec, "counted")
    label("counted")
    mov(y, invert(y))
    wrap()
    # Only a program that fills its block is sure to lie at address 0, as the table must.
    for _ in range(6):
        nop()
