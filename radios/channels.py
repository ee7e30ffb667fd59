"""IEEE 802.15.4 channels in the 2.4 GHz band."""

CHANNELS = range(11, 27)


def channel_frequency_hz(channel: int) -> float:
    return 2.405e9 + 5e6 * (channel - CHANNELS.start)


def nearest_channel(frequency_hz: float, channels: range = CHANNELS) -> int:
    return min(channels, key=lambda channel: abs(channel_frequency_hz(channel) - frequency_hz))
