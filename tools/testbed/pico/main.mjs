// The emulated bench, run in lock step by ../emulator.py: one JSON line in, one out.

import fs from 'fs';

import { Board } from './board.mjs';
import { Pump } from './pump.mjs';

console.warn = () => {}; // rp2040js remarks on each use of the second core's registers

const buffer = Buffer.alloc(1 << 16);

function receive() {
  let text = '';
  while (!text.endsWith('\n')) {
    const count = fs.readSync(0, buffer);
    if (!count) process.exit(0);
    text += buffer.latin1Slice(0, count);
  }
  return JSON.parse(text);
}

function send(message) {
  fs.writeFileSync(1, JSON.stringify(message) + '\n');
}

const { bootrom, flash, wiring } = receive();
const pumps = wiring.pumps.map((pump) => new Pump(pump));
const inputs = { [wiring.repl_pin]: true };
const heater = []; // [seconds, on] at each change

function attach(board) {
  const noteHeater = () => {
    const on = board.level(wiring.heater_pin) === wiring.heater_active_high;
    if (on !== heater.at(-1)?.[1]) heater.push([board.seconds, on]);
  };
  noteHeater();
  board.onLevel(wiring.heater_pin, noteHeater);
  for (const pump of pumps) pump.attach(board);
  for (const [pin, level] of Object.entries(inputs)) board.setPin(+pin, level);

  // The ADC's model is in Python, and is asked byte by byte.
  let first = true;
  board.onLevel(wiring.adc_cs_pin, () => (first = true));
  const spi = board.chip.spi[(wiring.adc_sck_pin >> 3) & 1];
  spi.onTransmit = (byte) => {
    if (spi.spiMode !== 1 || spi.clockFrequency > 8e6) throw new Error('wrong SPI mode or clock');
    if (board.level(wiring.adc_cs_pin)) throw new Error('the ADC is not selected');
    send({ spi: byte, first, seconds: board.seconds, heater: heater.at(-1)[1] });
    first = false;
    spi.completeTransmit(receive());
  };
}

const board = new Board(bootrom, fs.readFileSync(flash), { attach });

const commands = {
  run({ seconds, until_line, bytes }) {
    board.toBoard.push(...bytes);
    board.run(seconds, until_line);
    return { seconds: board.seconds, bytes: board.fromBoard.splice(0) };
  },
  set_pump({ index, values }) {
    Object.assign(pumps[index], values).show();
    return {};
  },
  set_pin({ pin, level }) {
    board.setPin(pin, (inputs[pin] = level));
    return {};
  },
  pump({ index }) {
    const { position, pressedAt, edges, wiring } = pumps[index];
    const enabled = board.level(wiring.enable_pin) === wiring.enable_active_high;
    return { position, pressed_at_s: pressedAt, edges_s: edges.splice(0), enabled };
  },
  history: () => ({ heater, resets: board.resets }),
};

send({});
for (;;) {
  const request = receive();
  send(commands[request.command](request));
}
