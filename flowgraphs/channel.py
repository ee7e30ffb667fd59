"""What stands in for two antennas and the air between them."""

from gnuradio import analog, blocks, channels

from flowgraphs.streams import SAMPLE, Composite


class ChannelModel(Composite):
    """Clock and carrier offset, the receiver's noise, and its converter's full scale.

    Loss is applied to the samples beforehand, because each burst fades by its own amount.
    """

    def __init__(self, noise: float, carrier_offset: float, clock_ppm: float, seed: int) -> None:
        """`noise` is a power, and `carrier_offset` is in cycles a sample."""
        super().__init__(SAMPLE, SAMPLE)
        air = channels.channel_model(noise**0.5, carrier_offset, 1 + clock_ppm * 1e-6, [1], seed)
        split, join = blocks.complex_to_float(), blocks.float_to_complex()
        self.connect(self, air, split)
        for part in (0, 1):
            self.connect((split, part), analog.rail_ff(-1.0, 1.0), (join, part))
        self.connect(join, self)
