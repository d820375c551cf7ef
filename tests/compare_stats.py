"""Fails unless two stats.csv agree to rounding. Usage: compare_stats.py FIRST SECOND"""

import sys

import numpy as np
import pandas as pd

# Rounding grows through a filter's frames, most in a UKF with a small alpha. A real difference,
# such as other noise, would be near 1 / sqrt(trials).
TOLERANCE = 1e-5

first, second = (pd.read_csv(path) for path in sys.argv[1:])
numbers = first.select_dtypes("float").columns
pd.testing.assert_frame_equal(first.drop(columns=numbers), second.drop(columns=numbers))
pd.testing.assert_frame_equal(first.isna(), second.isna())
# A bias may be near zero, so each number is judged against its own size and the row's RMSE.
size = first[numbers].abs().add(first["rmse"].fillna(0), axis=0) + 1e-9
largest = np.nanmax(((first[numbers] - second[numbers]).abs() / size).to_numpy())
print(f"the largest relative difference is {largest:.1e}")
sys.exit(int(not largest < TOLERANCE))
