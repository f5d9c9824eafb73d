"""The assessment of a crack found at inspection, on a failure assessment diagram (FAD)."""

from mouldlife.fracture.assessment.procedure import Assessment, Rules, assess_crack

__all__ = ["Assessment", "Rules", "assess_crack"]
