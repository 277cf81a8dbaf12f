"""The model: instances, pricings, results, revenue, baselines and file formats."""

from mrpop.baselines import guarantee_factor, uniform_revenue, unrestricted_revenue
from mrpop.clock import Progress
from mrpop.errors import InputError
from mrpop.evaluator import revenue
from mrpop.families import generate
from mrpop.formats.exports import write_log, write_multipliers, write_reserves
from mrpop.formats.log import Log, read_log
from mrpop.formats.pricing_file import load_pricing, save_pricing
from mrpop.instance import Instance
from mrpop.pricing import Pricing
from mrpop.result import Result

__all__ = [
    "InputError",
    "Instance",
    "Log",
    "Pricing",
    "Progress",
    "Result",
    "generate",
    "guarantee_factor",
    "load_pricing",
    "read_log",
    "revenue",
    "save_pricing",
    "uniform_revenue",
    "unrestricted_revenue",
    "write_log",
    "write_multipliers",
    "write_reserves",
]
