"""What both kinds of worker can tell the controller about a modem."""

from typing import Any

from flowgraphs.modems import MODEMS, modulate
from flowgraphs.streams import as_text


class ModemHost:
    def describe(self, modem: str, longest_bytes: int) -> dict[str, Any]:
        """The level at which it sends, and the samples that a frame of each length takes."""
        lengths = [MODEMS[modem].burst_samples(size) for size in range(longest_bytes + 1)]
        return {"level_dbfs": MODEMS[modem].LEVEL_DBFS, "burst_samples": lengths}

    def waveform(self, modem: str, frame: str) -> str:
        return as_text(modulate(MODEMS[modem], [bytes.fromhex(frame)]))

    def stop(self) -> None:
        """Called before the process ends."""
