// A Pico on rp2040js, with what that lacks: flash writes, a reboot, and random numbers.

import { createRequire } from 'module';

import { PioClock } from './pio.mjs';

const { FIFO, GPIOPinState, Simulator, USBCDC } = createRequire(process.env.RP2040JS + '/')('rp2040js');

const FLASH = 0x10000000;
const WATCHDOG = 0x40058;
const RING_OSCILLATOR = 0x40060;
const RANDOM_BIT = 0x1c;
const CYCLE_NS = 8;
const IDLE_NS = 100_000; // the latest that an idle processor hears of a switch

class Reset extends Error {}

export class Board {
  // `bench` wires each new chip: attach(board). It and the flash outlive a reset.
  constructor(bootrom, flash, bench) {
    Object.assign(this, { bootrom, flash, bench, earlierNanos: 0, seed: 1, resets: [] });
    this.toBoard = [];
    this.fromBoard = [];
    this.powerUp(new Uint32Array(8), 0);
  }

  get seconds() {
    return (this.earlierNanos + this.chip.clock.nanos) / 1e9;
  }

  edgeSeconds() {
    return (this.earlierNanos + this.pio.nanos) / 1e9;
  }

  // An undriven pin counts as low, as the Pico's pull-downs make it.
  level(pin) {
    return this.chip.gpio[pin].value === GPIOPinState.High;
  }

  onLevel(pin, listener) {
    this.chip.gpio[pin].addListener((now, before) => {
      const level = now === GPIOPinState.High;
      if (level !== (before === GPIOPinState.High)) listener(level);
    });
  }

  setPin(pin, level) {
    if (this.chip.gpio[pin].rawInputValue === level) return;
    this.chip.gpio[pin].setInputValue(level);
    this.pio.inputChanged(pin);
  }

  run(seconds, untilLine) {
    const end = this.seconds + seconds;
    const heard = () => this.fromBoard.length > 1 && this.fromBoard.at(-1) === 10;
    while (this.seconds < end && !(untilLine && heard())) {
      try {
        this.slice();
      } catch (error) {
        if (!(error instanceof Reset)) throw error;
        const watchdog = this.chip.peripherals[WATCHDOG];
        this.resets.push(this.seconds);
        this.earlierNanos += this.chip.clock.nanos;
        this.flash = this.chip.flash;
        this.powerUp(watchdog.scratchData, watchdog.reason);
      }
    }
  }

  slice() {
    const { core, clock } = this.chip;
    while (this.toBoard.length && this.usb.txFIFO.itemCount < 256) {
      this.usb.sendSerialByte(this.toBoard.shift());
    }
    if (core.waiting) {
      clock.tick(Math.min(clock.nanosToNextAlarm || IDLE_NS, IDLE_NS));
    } else {
      let cycles = 0;
      while (cycles < 250 && !core.waiting) cycles += core.executeInstruction();
      clock.tick(CYCLE_NS * cycles);
    }
    this.pio.catchUp(clock.nanos);
  }

  powerUp(scratch, reason) {
    const chip = (this.chip = new Simulator().rp2040);
    chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
    chip.loadBootrom(new Uint32Array(this.bootrom));
    chip.flash.set(this.flash);
    chip.core.PC = FLASH;
    trapFlashWrites(chip);
    const onWatchdogTrigger = () => {
      throw new Reset();
    };
    Object.assign(chip.peripherals[WATCHDOG], { scratchData: scratch, reason, onWatchdogTrigger });
    chip.peripherals[RING_OSCILLATOR].readUint32 = (offset) =>
      offset === RANDOM_BIT ? (this.seed = (this.seed * 48271) % 2147483647) & 1 : 0xffffffff;
    this.pio = new PioClock(chip, FIFO);
    this.usb = new USBCDC(chip.usbCtrl);
    this.usb.onSerialData = (bytes) => this.fromBoard.push(...bytes);
    this.toBoard.length = 0;
    this.bench.attach(this);
  }
}

// Replaces the boot ROM's erase and program routines with a breakpoint and a return.
function trapFlashWrites(chip) {
  const rom = new Uint16Array(chip.bootrom.buffer);
  const routines = { RE: 1, RP: 2 };
  for (let entry = rom[0x14 / 2] / 2; rom[entry]; entry += 2) {
    const trap = routines[String.fromCharCode(rom[entry] & 255, rom[entry] >> 8)];
    if (trap) rom.set([0xbe00 | trap, 0x4770], rom[entry + 1] >> 1);
  }
  chip.onBreak = (trap) => {
    const [offset, second, count] = chip.core.registers;
    if (trap === routines.RE) chip.flash.fill(0xff, offset, offset + second);
    else if (trap !== routines.RP) throw new Error('MicroPython panicked');
    else for (let i = 0; i < count; i++) chip.flash[offset + i] &= chip.readUint8(second + i);
  };
}
