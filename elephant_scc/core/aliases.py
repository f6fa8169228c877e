"""The types of the arguments that several public calls share. Import it for type checks only."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

import neo
import numpy as np
import pandas as pd
import pynwb
import quantities as pq
from elephant.conversion import BinnedSpikeTrain
from elephant.trials import Trials

PathName: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathName | pynwb.NWBFile
Data: TypeAlias = (
    Source
    | Iterable[neo.SpikeTrain | np.ndarray]
    | Iterable[Iterable[neo.SpikeTrain]]
    | Mapping[Hashable, np.ndarray]
    | neo.Segment
    | neo.Block
    | neo.AnalogSignal
    | BinnedSpikeTrain
    | Trials
    | pd.DataFrame
)
Intervals: TypeAlias = pq.Quantity | neo.Epoch | str
Labels: TypeAlias = Sequence[Hashable] | np.ndarray | str
