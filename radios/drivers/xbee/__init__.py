"""The `xbee` driver, for Digi's 2.4 GHz modules with 802.15.4, Zigbee or DigiMesh firmware.

From the bottom up: `port` and `framing` move bytes, `packets` (digi-xbee) gives them meaning,
`line` matches replies to requests, `module` keeps the device alive and its settings applied, and
`radio` is the `Radio`. `far` is a module that is reached only over the air.
"""

from radios.driver import Driver
from radios.drivers.xbee.checks import check_host, check_radios
from radios.drivers.xbee.opening import open_radio, open_twin
from radios.drivers.xbee.options import XBeeOptions

DRIVER = Driver(
    options=XBeeOptions,
    open=open_radio,
    open_twin=open_twin,
    far_end=lambda via, address: XBeeOptions(via=via, address=address),
    check_host=check_host,
    check_radios=check_radios,
)
