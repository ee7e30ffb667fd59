"""N210s with SBX boards, emulated on loopback addresses well enough for the real libuhd.

The wire formats and registers are those of UHD's `host/lib/usrp/usrp2`.
"""
