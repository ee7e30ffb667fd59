"""IQ captures, as SigMF."""

import hashlib
import logging
from pathlib import Path

from radios.waveforms import Waveform
from relaybench.files.disk import write_bytes, write_text

_log = logging.getLogger(__name__)


def write_capture(stem: Path, waveform: Waveform, description: str) -> None:
    """Writes `stem`.sigmf-data and `stem`.sigmf-meta."""
    try:
        from sigmf import SigMFFile
    except ImportError:
        _log.warning("%s is not saved: SigMF needs `pip install 'relaybench[usrp]'`.", stem)
        return
    data = waveform.samples.astype("<c8").tobytes()
    meta = SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": waveform.sample_rate_hz,
            "core:sha512": hashlib.sha512(data).hexdigest(),
            "core:hw": waveform.hardware + " (simulated)" * waveform.simulated,
            "core:description": description,
            "core:recorder": "relaybench",
        }
    )
    meta.add_capture(0, {"core:frequency": waveform.frequency_hz})
    meta.validate()
    write_bytes(stem.with_suffix(".sigmf-data"), data)
    write_text(stem.with_suffix(".sigmf-meta"), meta.dumps())
