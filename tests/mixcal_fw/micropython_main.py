"""For MicroPython's unix port: the firmware on standard input and output, with plain hardware."""

import time

from mixcal_fw.core import Firmware
from mixcal_fw.usb import Usb
from testbed.plain_board import PlainBoard

board = PlainBoard()
firmware, usb = Firmware(board), Usb()
last_ms = time.ticks_ms()
while not firmware.wants_repl:
    now_ms = time.ticks_ms()
    board.pass_time(time.ticks_diff(now_ms, last_ms))
    last_ms = now_ms
    firmware.tick()
    usb.write(firmware.receive(usb.read(5)))
