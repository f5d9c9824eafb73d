"""The assessment of a crack found at inspection, on a failure assessment diagram (FAD)."""

from mouldlife.fracture.assessment.procedure import Rules, assess_crack
from mouldlife.fracture.assessment.results import Assessment

__all__ = ["Assessment", "Rules", "assess_crack"]
