"""Learns decision rules for orders, shipments and batteries from a history in a data frame."""

from importlib import metadata as _metadata, util as _util

if _util.find_spec("pandas") is None:
    raise ImportError("smokfast needs pandas 1.5 or later; install it with: pip install pandas")

from ._controller import Controller
from ._evaluation import Evaluation
from ._messages import InputError, InputWarning, WithheldWarning
from ._policy import Policy, load, train
from ._studies import Backtest, backtest, compare

__all__ = [
    "Backtest", "Controller", "Evaluation", "InputError", "InputWarning", "Policy", "WithheldWarning",
    "backtest", "compare", "load", "train",
]
__version__ = _metadata.version("smokfast")

# Pickles then name the public place, and outlast any move of the private modules.
for _public in (Backtest, Controller, Evaluation, InputError, InputWarning, Policy, WithheldWarning):
    _public.__module__ = __name__
