"""The baseline for analyze on a table: cluster-experiments' regression with clustered errors."""

import resource
import sys

import pandas as pd
from cluster_experiments import ClusteredOLSAnalysis

orders = pd.read_csv(sys.argv[1])
orders["period"] = pd.to_datetime(orders["timestamp"], format="ISO8601").dt.floor("30min")
analysis = ClusteredOLSAnalysis(
    cluster_cols=["zone", "period"], target_col="revenue", treatment_col="arm", treatment="B"
)
print(analysis.get_inference_results(orders, alpha=0.05))

usage = resource.getrusage(resource.RUSAGE_SELF)
print(f"\nusage {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}", file=sys.stderr)
