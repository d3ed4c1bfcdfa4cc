"""Simulated Holter recordings whose episodes, shifts and beats are known."""

from beatlaw_features._simulation.course import Dynamics
from beatlaw_features._simulation.schedule import PlantedEpisode, PlantedShift
from beatlaw_features._simulation.simulation import Simulation, simulate

__all__ = ["Dynamics", "PlantedEpisode", "PlantedShift", "Simulation", "simulate"]
