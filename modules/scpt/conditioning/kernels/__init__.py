"""The compiled loops that the stages run on samples. They know nothing of packets, sensors or clocks."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
