"""The flags of a panel."""

from dataclasses import dataclass

import numpy as np

from fleet_pipeline.core.arrays import Mask
from fleet_pipeline.core.lazy import lazy
from fleet_pipeline.schema.vocabulary import State, Symptom


@dataclass(frozen=True)
class Flags:
    """Time × turbine arrays."""

    state: np.ndarray
    symptom: np.ndarray
    anemometer_ok: Mask

    @lazy
    def full_performance(self) -> Mask:
        return self.state == State.FULL_PERFORMANCE

    @lazy
    def storm(self) -> Mask:
        return self.symptom == Symptom.STORM

    @lazy
    def healthy(self) -> Mask:
        """In full performance and following the wind, so fit to teach a curve or be a reference."""
        return self.full_performance & ~self.storm

    @lazy
    def losing(self) -> Mask:
        """In a state that is a cause of loss."""
        return ~self.full_performance & (self.state != State.NO_DATA)

    @lazy
    def in_range(self) -> Mask:
        """SCADA shows nothing amiss, whatever the event log and the settings say."""
        return self.symptom <= Symptom.STORM
