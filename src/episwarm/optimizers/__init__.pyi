from .catalogue import check_settings as check_settings
from .driver import minimize as minimize
from .driver import search as search
from .levenberg_marquardt import descend as descend
from .names import OPTIMIZERS as OPTIMIZERS
from .problem import Local as Local
from .problem import Minimum as Minimum
from .problem import Problem as Problem
