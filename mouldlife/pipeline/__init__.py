"""A case from its file to its result."""

from mouldlife.pipeline.chain import run
from mouldlife.pipeline.output import finished
from mouldlife.pipeline.preview import Check, check, init
from mouldlife.pipeline.redo import life

__all__ = ["Check", "check", "finished", "init", "life", "run"]
