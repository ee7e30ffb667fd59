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
    "Checkup": "relaybench.workflows.doctor",
    "Description": "radios.radio",
    "Driver": "radios.driver",
    "Evaluation": "planner.goals",
    "Experiment": "relaybench.files.experiment",
    "Finding": "radios.diagnosis",
    "InfeasibleError": "sitemodel.errors",
    "InputError": "sitemodel.errors",
    "LevelTable": "radios.drivers.usrp.levels",
    "LinkModel": "sitemodel.links.model",
    "LinkTest": "relaybench.workflows.link",
    "Measurements": "sitemodel.measurements",
    "Merged": "relaybench.store.merging",
    "Node": "sitemodel.plan",
    "Outage": "planner.endurance.outages",
    "Packet": "radios.radio",
    "Plan": "sitemodel.plan",
    "PredictedLinks": "relaybench.workflows.predict",
    "Profile": "sitemodel.terrain.profile",
    "Provisioned": "radios.provisioning",
    "Radio": "radios.radio",
    "RadioError": "sitemodel.errors",
    "RadioState": "radios.diagnosis",
    "RelaybenchError": "sitemodel.errors",
    "Relayed": "relaybench.workflows.relay",
    "Repair": "planner.repair.repairing",
    "Scouted": "relaybench.workflows.scout",
    "Settings": "radios.radio",
    "Site": "sitemodel.site",
    "Survey": "relaybench.workflows.survey",
    "Sweep": "relaybench.workflows.sweep",
    "TableHints": "relaybench.files.tables.hints",
    "Task": "planner.task",
    "Testbed": "radios.testbed",
    "Transfer": "radios.traffic.transfer",
    "Transfers": "sitemodel.transfers",
    "Verification": "sitemodel.verification",
    "agent": "relaybench.workflows.agent",
    "battery": "relaybench.workflows.endurance",
    "calibrate": "relaybench.workflows.calibrate",
    "doctor": "relaybench.workflows.doctor",
    "evaluate": "relaybench.workflows.plan",
    "experiment": "relaybench.workflows.experiment",
    "export": "relaybench.workflows.export",
    "fit": "relaybench.workflows.fit",
    "install_gnuradio": "relaybench.workflows.doctor",
    "link": "relaybench.workflows.link",
    "make_keys": "relaybench.workflows.agent",
    "merge": "relaybench.workflows.survey",
    "outages": "relaybench.workflows.endurance",
    "plan": "relaybench.workflows.plan",
    "predict": "relaybench.workflows.predict",
    "profile": "relaybench.workflows.profile",
    "provision": "relaybench.workflows.provision",
    "relay": "relaybench.workflows.relay",
    "repair": "relaybench.workflows.repair",
    "report": "relaybench.workflows.report",
    "restore_radio": "relaybench.workflows.provision",
    "runs": "relaybench.workflows.survey",
    "scout": "relaybench.workflows.scout",
    "survey": "relaybench.workflows.survey",
    "sweep": "relaybench.workflows.sweep",
    "transfer": "relaybench.workflows.transfer",
    "verify": "relaybench.workflows.verify",
    "walk": "relaybench.workflows.walk",
    "watch_link": "relaybench.workflows.link",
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
    from relaybench.files.experiment import Experiment
    from relaybench.files.tables.hints import TableHints
    from relaybench.store.merging import Merged
    from relaybench.workflows.agent import agent, make_keys
    from relaybench.workflows.calibrate import calibrate
    from relaybench.workflows.doctor import Checkup, doctor, install_gnuradio
    from relaybench.workflows.endurance import battery, outages
    from relaybench.workflows.experiment import experiment
    from relaybench.workflows.export import export
    from relaybench.workflows.fit import fit
    from relaybench.workflows.link import LinkTest, link, watch_link
    from relaybench.workflows.plan import evaluate, plan
    from relaybench.workflows.predict import PredictedLinks, predict
    from relaybench.workflows.profile import profile
    from relaybench.workflows.provision import provision, restore_radio
    from relaybench.workflows.relay import Relayed, relay
    from relaybench.workflows.repair import repair
    from relaybench.workflows.report import report
    from relaybench.workflows.scout import Scouted, scout
    from relaybench.workflows.survey import Survey, merge, runs, survey
    from relaybench.workflows.sweep import Sweep, sweep
    from relaybench.workflows.transfer import transfer
    from relaybench.workflows.verify import verify
    from relaybench.workflows.walk import walk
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
