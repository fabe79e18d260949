"""Installing the firmware on a Pico that runs MicroPython."""

from pathlib import Path

from mixcal.device.settings import BoardSettings
from mixcal_fw import protocol


def firmware_files(settings: BoardSettings) -> dict[str, bytes]:
    """Each file by its path on the board. `main.py`, which starts the rest, comes last."""
    package = Path(protocol.__file__).parent
    files = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*.py"))
        if path.name not in ("main.py", "seam.py")
    }
    files["wiring.json"] = settings.wiring_file()
    files["main.py"] = (package / "main.py").read_bytes()
    return files
