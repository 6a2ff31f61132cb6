uri: null  # default: MLFLOW_TRACKING_URI, else SQLite in ./mlruns
experiment: null  # default: the name of the study, else hsi-exp
