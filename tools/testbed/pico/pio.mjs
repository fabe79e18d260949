// Runs rp2040js's state machines by the chip's clock. As shipped they follow a host timer,
// ignore dividers and delays, and neither join nor empty their FIFOs.

const CYCLE_NS = 8;
const SHIFTCTRL = 8;
const JOIN_TX = 1 << 30;
const JMP_Y_DEC = 0x0080;

// The encoders read two pins; the stock getter gathers all thirty.
const TWO_PINS = {
  get() {
    const { gpio } = this.rp2040;
    return gpio[this.inBase].inputValue | (gpio[this.inBase + 1].inputValue << 1);
  },
};

export class PioClock {
  constructor(chip, FIFO) {
    this.nanos = 0; // of the instruction being run, which trails the processor's clock
    this.machines = chip.pio.flatMap((block) => block.machines);
    this.enabled = [];
    Object.defineProperty(Object.getPrototypeOf(this.machines[0]), 'inPins', TWO_PINS);
    for (const machine of this.machines) {
      Object.assign(machine, { due: Infinity, parked: false, lastLap: -1 });
      modelFifoJoin(machine, FIFO);
    }
    for (const block of chip.pio) {
      block.run = () => {};
      for (const name of ['readUint32', 'writeUint32']) {
        const access = block[name].bind(block);
        block[name] = (offset, value) => {
          this.catchUp(chip.clock.nanos);
          block.machines.forEach(wake);
          const result = access(offset, value);
          block.checkChangedPins();
          for (const machine of block.machines) if (!machine.enabled) machine.due = Infinity;
          this.enabled = this.machines.filter((machine) => machine.enabled);
          return result;
        };
      }
    }
  }

  inputChanged(pin) {
    for (const machine of this.machines) if ((pin - machine.inBase) >> 1 === 0) wake(machine);
  }

  catchUp(until) {
    for (;;) {
      let next = null;
      for (const machine of this.enabled) {
        if (machine.waiting || machine.parked) machine.due = Infinity;
        else if (machine.due === Infinity) machine.due = this.nanos;
        if (machine.due <= until && (!next || machine.due < next.due)) next = machine;
      }
      if (!next) break;
      this.nanos = next.due;
      next.due += CYCLE_NS * step(next) * (next.clockDivInt + next.clockDivFrac / 256);
      next.pio.checkChangedPins();
    }
    this.nanos = until;
  }
}

// Returns the cycles taken. Two short cuts save time and change no edge.
function step(machine) {
  if (machine.pio.instructions[machine.pc] === (JMP_Y_DEC | machine.pc) && machine.y) {
    const cycles = machine.y; // a delay loop, all at once
    machine.y = 0;
    return cycles;
  }
  const before = machine.cycles;
  machine.step();
  if (machine.pc === machine.wrapBottom && machine.rxFIFO.full) {
    // A lap that changed nothing will be the same until a pin or the FIFO changes.
    const lap = machine.y * 16 + (machine.outputShiftReg & 15);
    machine.parked = lap === machine.lastLap;
    machine.lastLap = lap;
  }
  return Math.max(1, machine.cycles - before);
}

function wake(machine) {
  machine.parked = false;
  machine.lastLap = -1;
}

function modelFifoJoin(machine, FIFO) {
  const write = machine.writeUint32.bind(machine);
  machine.writeUint32 = (offset, value) => {
    if (offset === SHIFTCTRL && (value ^ machine.shiftCtrl) >>> 30) {
      machine.txFIFO = new FIFO(value & JOIN_TX ? 8 : 4);
      machine.rxFIFO = new FIFO(4);
    }
    write(offset, value);
  };
}
