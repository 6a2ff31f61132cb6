"""Neural baselines. Only `estimators` can be imported without PyTorch."""
