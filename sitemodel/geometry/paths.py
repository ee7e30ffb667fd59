"""What a link model is asked about: many straight paths, each between two antennas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sitemodel.arrays import FloatArray, Index, StrArray
from sitemodel.quantities import DEFAULT_HEIGHT_M


@dataclass(frozen=True, eq=False)
class Ends:
    """The antennas at one end of many paths. An unknown position or height is NaN."""

    xy_m: FloatArray
    height_m: FloatArray
    gain_db: FloatArray
    """Antenna gain less cable loss."""
    device: StrArray | None = None
    """Names of the radios, where it is known which will stand there."""

    @classmethod
    def at(
        cls,
        xy_m: ArrayLike,
        height_m: ArrayLike = DEFAULT_HEIGHT_M,
        gain_db: ArrayLike = 0.0,
        device: ArrayLike | None = None,
    ) -> "Ends":
        """Ends at the given positions. The other arguments may be one value for all."""
        xy = np.asarray(xy_m, float).reshape(-1, 2)
        return cls(
            xy,
            np.broadcast_to(np.asarray(height_m, float), len(xy)),
            np.broadcast_to(np.asarray(gain_db, float), len(xy)),
            None if device is None else np.broadcast_to(np.asarray(device, np.str_), len(xy)),
        )

    @classmethod
    def join(cls, parts: Sequence["Ends"]) -> "Ends":
        """Concatenate sets of ends. Device names are kept only if every set has them."""
        devices = [part.device for part in parts if part.device is not None]
        return cls(
            np.concatenate([part.xy_m for part in parts]),
            np.concatenate([part.height_m for part in parts]),
            np.concatenate([part.gain_db for part in parts]),
            np.concatenate(devices) if len(devices) == len(parts) else None,
        )

    def __len__(self) -> int:
        return len(self.xy_m)

    def take(self, rows: Index) -> "Ends":
        device = None if self.device is None else self.device[rows]
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":
            xy_m = self.xy_m.take(rows, axis=0)  # ten times quicker than indexing
        else:
            xy_m = self.xy_m[rows]
        return Ends(xy_m, self.height_m[rows], self.gain_db[rows], device)


@dataclass(frozen=True, eq=False)
class Paths:
    tx: Ends
    rx: Ends
    distance_m: FloatArray
    """The horizontal length of each path. It may be known where the positions are not."""

    @classmethod
    def between(cls, tx: Ends, rx: Ends) -> "Paths":
        """The paths from tx[i] to rx[i]."""
        return cls(tx, rx, lengths_between(tx.xy_m, rx.xy_m))

    @classmethod
    def of_length(cls, distance_m: ArrayLike) -> "Paths":
        """Paths of which only the lengths are known."""
        distances = np.array(distance_m, float, ndmin=1)
        nowhere = Ends.at(np.full((len(distances), 2), np.nan), np.nan)
        return cls(nowhere, nowhere, distances)

    def __len__(self) -> int:
        return len(self.distance_m)

    def take(self, rows: Index) -> "Paths":
        return Paths(self.tx.take(rows), self.rx.take(rows), self.distance_m[rows])

    def reversed(self) -> "Paths":
        return Paths(self.rx, self.tx, self.distance_m)

    @property
    def has_devices(self) -> bool:
        """Whether radios are named. Their own offsets can make a path's two directions differ."""
        return self.tx.device is not None or self.rx.device is not None

    @property
    def distance_db(self) -> FloatArray:
        """10·log10 of each length in metres, which the exponent multiplies. At least 0."""
        return 10 * np.log10(np.maximum(self.distance_m, 1.0))


def lengths_between(a_m: FloatArray, b_m: FloatArray) -> FloatArray:
    east_m, north_m = (a_m - b_m).T
    return np.asarray(np.sqrt(east_m * east_m + north_m * north_m))  # hypot is five times slower
