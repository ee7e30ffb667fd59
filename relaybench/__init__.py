"""Calibrate propagation in the field, plan relays, and verify them once they stand.

`__all__` is the whole public API. Each name is loaded when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relaybench._shadowing import refuse_hidden_packages

refuse_hidden_packages()

_HOMES = {
    "BatteryLife": "planner.endurance.battery",
    "Bench": "radios.driver",
    "Checkup": "relaybench.api.doctor",
    "Description": "radios.radio",
    "Driver": "radios.driver",
    "Evaluation": "planner.goals",
    "Experiment": "relaybench.campaigns.experiment.campaign",
    "Finding": "radios.diagnosis",
    "InfeasibleError": "sitemodel.errors",
    "InputError": "sitemodel.errors",
    "LevelTable": "radios.drivers.usrp.levels",
    "LinkModel": "sitemodel.links.model",
    "LinkTest": "relaybench.api.link",
    "Measurements": "sitemodel.measurements",
    "Merged": "relaybench.store.merging",
    "Node": "sitemodel.plan",
    "Outage": "planner.endurance.outages",
    "Packet": "radios.radio",
    "Plan": "sitemodel.plan",
    "PredictedLinks": "relaybench.api.predict",
    "Profile": "sitemodel.terrain.profile",
    "Provisioned": "radios.provisioning",
    "Radio": "radios.radio",
    "RadioError": "sitemodel.errors",
    "RadioState": "radios.diagnosis",
    "RelaybenchError": "sitemodel.errors",
    "Relayed": "relaybench.api.relay",
    "Repair": "planner.repair.repairing",
    "Scouted": "relaybench.api.scouting",
    "Settings": "radios.radio",
    "Site": "sitemodel.site",
    "Survey": "relaybench.api.surveying",
    "Sweep": "relaybench.api.sweeping",
    "TableHints": "relaybench.files.tables.hints",
    "Task": "planner.task",
    "Testbed": "radios.testbed",
    "Transfer": "radios.traffic.transfer",
    "Transfers": "sitemodel.transfers",
    "Verification": "sitemodel.verification",
    "agent": "relaybench.api.agent",
    "battery": "relaybench.api.endurance",
    "calibrate": "relaybench.api.calibrating",
    "doctor": "relaybench.api.doctor",
    "evaluate": "relaybench.api.planning",
    "experiment": "relaybench.api.experimenting",
    "export": "relaybench.api.exporting",
    "fit": "relaybench.api.fit",
    "install_gnuradio": "relaybench.api.doctor",
    "link": "relaybench.api.link",
    "make_keys": "relaybench.api.agent",
    "merge": "relaybench.api.surveying",
    "outages": "relaybench.api.endurance",
    "plan": "relaybench.api.planning",
    "predict": "relaybench.api.predict",
    "profile": "relaybench.api.profiling",
    "provision": "relaybench.api.provision",
    "relay": "relaybench.api.relay",
    "repair": "relaybench.api.repairing",
    "report": "relaybench.api.reports",
    "restore_radio": "relaybench.api.provision",
    "runs": "relaybench.api.surveying",
    "scout": "relaybench.api.scouting",
    "survey": "relaybench.api.surveying",
    "sweep": "relaybench.api.sweeping",
    "transfer": "relaybench.api.transfer",
    "verify": "relaybench.api.verifying",
    "walk": "relaybench.api.walk",
    "watch_link": "relaybench.api.link",
}

__all__ = [
    "BatteryLife",
    "Bench",
    "Checkup",
    "Description",
    "Driver",
    "Evaluation",
    "Experiment",
    "Finding",
    "InfeasibleError",
    "InputError",
    "LevelTable",
    "LinkModel",
    "LinkTest",
    "Measurements",
    "Merged",
    "Node",
    "Outage",
    "Packet",
    "Plan",
    "PredictedLinks",
    "Profile",
    "Provisioned",
    "Radio",
    "RadioError",
    "RadioState",
    "RelaybenchError",
    "Relayed",
    "Repair",
    "Scouted",
    "Settings",
    "Site",
    "Survey",
    "Sweep",
    "TableHints",
    "Task",
    "Testbed",
    "Transfer",
    "Transfers",
    "Verification",
    "agent",
    "battery",
    "calibrate",
    "doctor",
    "evaluate",
    "experiment",
    "export",
    "fit",
    "install_gnuradio",
    "link",
    "make_keys",
    "merge",
    "outages",
    "plan",
    "predict",
    "profile",
    "provision",
    "relay",
    "repair",
    "report",
    "restore_radio",
    "runs",
    "scout",
    "survey",
    "sweep",
    "transfer",
    "verify",
    "walk",
    "watch_link",
]

if TYPE_CHECKING:
    from planner.endurance.battery import BatteryLife
    from planner.endurance.outages import Outage
    from planner.goals import Evaluation
    from planner.repair.repairing import Repair
    from planner.task import Task
    from radios.diagnosis import Finding, RadioState
    from radios.driver import Bench, Driver
    from radios.drivers.usrp.levels import LevelTable
    from radios.provisioning import Provisioned
    from radios.radio import Description, Packet, Radio, Settings
    from radios.testbed import Testbed
    from radios.traffic.transfer import Transfer
    from relaybench.api.agent import agent, make_keys
    from relaybench.api.calibrating import calibrate
    from relaybench.api.doctor import Checkup, doctor, install_gnuradio
    from relaybench.api.endurance import battery, outages
    from relaybench.api.experimenting import experiment
    from relaybench.api.exporting import export
    from relaybench.api.fit import fit
    from relaybench.api.link import LinkTest, link, watch_link
    from relaybench.api.planning import evaluate, plan
    from relaybench.api.predict import PredictedLinks, predict
    from relaybench.api.profiling import profile
    from relaybench.api.provision import provision, restore_radio
    from relaybench.api.relay import Relayed, relay
    from relaybench.api.repairing import repair
    from relaybench.api.reports import report
    from relaybench.api.scouting import Scouted, scout
    from relaybench.api.surveying import Survey, merge, runs, survey
    from relaybench.api.sweeping import Sweep, sweep
    from relaybench.api.transfer import transfer
    from relaybench.api.verifying import verify
    from relaybench.api.walk import walk
    from relaybench.campaigns.experiment.campaign import Experiment
    from relaybench.files.tables.hints import TableHints
    from relaybench.store.merging import Merged
    from sitemodel.errors import InfeasibleError, InputError, RadioError, RelaybenchError
    from sitemodel.links.model import LinkModel
    from sitemodel.measurements import Measurements
    from sitemodel.plan import Node, Plan
    from sitemodel.site import Site
    from sitemodel.terrain.profile import Profile
    from sitemodel.transfers import Transfers
    from sitemodel.verification import Verification
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("relaybench")
        if name not in _HOMES:
            raise AttributeError(f"module 'relaybench' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
