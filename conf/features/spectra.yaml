_target_: hsi_exp.features.FilteredSpectra
scaling: max
reduction: none
filter: none
window: 5
search:
  window: [3, 5, 7, 9, 11]  # only with a filter
