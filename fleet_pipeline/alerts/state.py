"""What each channel has been told of a farm, and what still waits to be sent."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from fleet_pipeline.alerts.tracking import Alert, Line
from fleet_pipeline.config.project import Project
from fleet_pipeline.core.files import read_record, write_record


@dataclass
class ChannelState:
    told: dict[str, list[Alert]] = field(default_factory=dict)
    """By kind."""
    waiting: list[Line] = field(default_factory=list)


def load_state(project: Project, farm: str) -> dict[str, ChannelState]:
    file = project.alert_state(farm)
    channels = read_record(file)["channels"] if file.exists() else {}
    return {
        name: ChannelState(
            {kind: list(map(_alert, alerts)) for kind, alerts in state["told"].items()},
            [Line(**line) for line in state["waiting"]],
        )
        for name, state in channels.items()
    }


def save_state(project: Project, farm: str, channels: dict[str, ChannelState]) -> None:
    record = {"channels": {name: asdict(state) for name, state in channels.items()}}
    write_record(project.alert_state(farm), record)


def _alert(stored: dict[str, Any]) -> Alert:
    names = [name for name in ("start_time", "end_time") if stored[name]]
    times: dict[str, Any] = {name: datetime.fromisoformat(stored[name]) for name in names}
    return Alert(**stored | times)
