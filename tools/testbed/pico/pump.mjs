// A stepper drive, its encoder and two end switches, as the pins see them.

const QUADRATURE = [0, 1, 3, 2];

export class Pump {
  constructor(wiring) {
    this.wiring = wiring;
    this.position = 0; // in pulses
    this.homeAt = -1e9;
    this.endAt = 1e9;
    this.jammed = false;
    this.countsPerPulse = 1; // at most 1
    this.edges = []; // the time of each pulse, in seconds
    this.pressedAt = null;
  }

  attach(board) {
    this.board = board;
    const { step_pin, step_active_high } = this.wiring;
    board.onLevel(step_pin, (level) => {
      board.setPin(step_pin, level); // a real pad reads back what it drives
      if (level === step_active_high) this.pulse();
    });
    this.show();
  }

  pulse() {
    const { board, wiring } = this;
    this.edges.push(board.edgeSeconds());
    if (this.jammed || board.level(wiring.enable_pin) !== wiring.enable_active_high) return;
    this.position += board.level(wiring.direction_pin) === wiring.forward_high ? 1 : -1;
    this.show();
  }

  show() {
    const { board, wiring } = this;
    const count = Math.floor(this.position * this.countsPerPulse);
    const levels = QUADRATURE[(wiring.encoder_reversed ? -count : count) & 3];
    board.setPin(wiring.encoder_pin, !!(levels & 1));
    board.setPin(wiring.encoder_pin + 1, !!(levels & 2));
    const [home, end] = [this.position <= this.homeAt, this.position >= this.endAt];
    this.pressedAt = home || end ? (this.pressedAt ?? board.edgeSeconds()) : null;
    board.setPin(wiring.home_pin, home === wiring.switches_active_high);
    board.setPin(wiring.end_pin, end === wiring.switches_active_high);
  }
}
