"""What every driver must do. Subclass `RadioContract` and give it a `rig` fixture.

The rig's first two radios must be in good range of each other.
"""

import pytest

from radios.radio import Settings
from radios.traffic.rounds import run_round
from radios.traffic.transfer import transfer_bytes
from sitemodel.errors import InputError, RadioError

PATIENCE_S = 10


class RadioContract:
    @pytest.fixture
    def pair(self, rig):
        return rig.radios(*rig.names[:2])

    def test_it_describes_itself(self, rig, pair):
        a, b = (radio.describe() for radio in pair)
        assert [a.name, b.name] == rig.names[:2]
        assert a.address != b.address
        assert a.max_payload_bytes >= 32
        assert a.rate_bps > 0
        assert a.simulated == rig.on_medium(a.name)

    def test_what_it_took_is_what_it_reports_and_would_take_again(self, pair):
        found = pair[0].apply(Settings())
        assert pair[0].apply(Settings()) == found
        again = Settings(power_dbm=found.power_dbm, frequency_hz=found.frequency_hz)
        assert pair[0].apply(again) == found

    def test_it_takes_each_power_that_it_offers(self, pair):
        radio = pair[0]
        present = radio.apply(Settings()).power_dbm
        for power_dbm in radio.describe().power_levels_dbm or [present]:
            assert radio.apply(Settings(power_dbm=power_dbm)).power_dbm == power_dbm

    def test_a_packet_crosses_each_way_with_its_level(self, pair):
        for sender, listener in (pair, pair[::-1]):
            assert sender.send(b"hello", listener.describe().address)
            packet = listener.receive(PATIENCE_S)
            assert packet.payload == b"hello"
            assert packet.unit == listener.describe().unit
            assert -130 < packet.level <= 0

    def test_every_byte_value_survives_in_order_in_full_packets(self, pair):
        a, b = pair
        size = min(a.describe().max_payload_bytes, b.describe().max_payload_bytes)
        data = bytes(range(256)) * (size // 256 + 2)
        payloads = [data[start : start + size] for start in range(0, 256, size)]
        packets = []
        for payload in payloads:
            a.send(payload, b.describe().address)
            packets.append(b.receive(PATIENCE_S))
        assert [packet.payload for packet in packets] == payloads
        assert [packet.time_s for packet in packets] == sorted(p.time_s for p in packets)

    def test_an_oversized_packet_is_refused(self, pair):
        with pytest.raises(InputError, match=pair[0].describe().name):
            pair[0].send(bytes(pair[0].describe().max_payload_bytes + 1))

    def test_silence_is_none_and_a_radio_does_not_hear_itself(self, pair):
        a, b = pair
        assert b.receive(0) is None
        a.send(b"hello", b.describe().address)
        assert b.receive(PATIENCE_S).payload == b"hello"
        assert a.receive(0.1) is None

    def test_a_round_accounts_for_every_packet(self, pair):
        (result,) = run_round(pair[0], pair[1:], packets=20, token=1)
        assert result.sent == 20
        assert result.received >= 18
        assert result.median_level < 0

    def test_a_file_crosses_intact(self, rig, pair):
        data = bytes(range(256)) * 4
        result = transfer_bytes(data, pair, rig.clock, token=1, reliable=True)
        assert result.intact
        assert result.copy == data

    def test_a_closed_radio_says_so_and_may_be_closed_again(self, pair):
        name = pair[0].describe().name
        pair[0].close()
        pair[0].close()
        with pytest.raises(RadioError, match=name):
            pair[0].send(b"hello")
