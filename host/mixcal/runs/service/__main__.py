"""The background engine. It reads its rig from standard input, and outlives its terminal."""

import logging
import signal
import sys

from mixcal.errors import Failure
from mixcal.rigs.source import RigSource
from mixcal.runs.locks import Held
from mixcal.runs.service.server import serving
from mixthermo.errors import InputError

LINGER_S = 60


def main(name: str) -> int:
    logging.basicConfig(format="%(asctime)s %(message)s")
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with serving(name, RigSource.model_validate_json(sys.stdin.read())) as server:
            print("ready", flush=True)
            server.wait_until_unwanted(LINGER_S)
    except KeyboardInterrupt:
        pass
    except Held:
        print("held", flush=True)
    except (InputError, Failure, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
