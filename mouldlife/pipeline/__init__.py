"""A case from its file to its result."""

from mouldlife.pipeline.output import finished
from mouldlife.pipeline.preview import Check, check, init
from mouldlife.pipeline.rerun_life import life
from mouldlife.pipeline.run_case import run

__all__ = ["Check", "check", "finished", "init", "life", "run"]
