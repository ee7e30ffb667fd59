"""XBee firmware, emulated below the serial port and joined to the medium.

It is written from Digi's user guides and shares no code with the driver, so that the two can
disagree. It models no collisions, no sleep and no encryption.
"""
