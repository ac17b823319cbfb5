"""What a test assumes about the rows, and the populations that simulations draw them from."""

from covcore.models.families import DensityPower, DistributionFree, Model, Normal, StudentT
from covcore.models.populations import Contaminated, Population, Skewed

__all__ = ["Contaminated", "DensityPower", "DistributionFree", "Model", "Normal", "Population", "Skewed", "StudentT"]
