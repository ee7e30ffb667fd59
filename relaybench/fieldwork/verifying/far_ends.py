"""Installed modules that have no computer, and are reached by their address over the air."""

from collections.abc import Sequence
from contextlib import suppress

from radios.radio import Description, Settings
from radios.testbed import Rig
from relaybench.fieldwork.radio_group import RadioGroup
from sitemodel.addresses import as_address
from sitemodel.errors import RadioError
from sitemodel.verification import Installation


def is_far(radio: Description) -> bool:
    return radio.delivery == "round trip"


def group_for(
    rig: Rig, names: Sequence[str], sheet: Sequence[Installation], packets: int
) -> RadioGroup:
    """The radios named, or all; and a far end for each address of the sheet that none has."""
    names = list(names or rig.names)
    rig.check_names(*names)
    wanted = [row for row in sheet if row.address and row.radio not in names]
    radios = _answering(rig, names) if wanted else []
    known = {as_address(radio.address) for radio in radios}
    near = [radio.name for radio in radios if not is_far(radio) and rig.can_reach(radio.name)]
    for row in wanted if near else ():
        if row.address and row.address not in known:
            names.append(row.address if row.id in rig.names else row.id)
            rig.reach(names[-1], row.address, via=near[0])
    return _GroupWithFarEnds(rig, names, packets=packets, may_lack_radios=True)


def _answering(rig: Rig, names: Sequence[str]) -> list[Description]:
    """One that fails here will fail again in the group, which reports it."""
    radios = []
    for name in names:
        with suppress(RadioError):
            radios.append(rig.radio(name).describe())
    return radios


class _GroupWithFarEnds(RadioGroup):
    """A far end is first spoken to when its link is measured, since until then it may be out of
    range. If it is silent even then, that is the measurement and no failure of the testbed."""

    def _apply(self, name: str) -> None:
        if not is_far(self.radios[name].describe()):
            super()._apply(name)
            return
        self.settings[name] = Settings()
        with suppress(RadioError):
            if self._wanted[name] != Settings():
                super()._apply(name)
