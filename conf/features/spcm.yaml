defaults: [correntropy, _self_]
side_windows: true
window: 9
compared: 0.43  # S = 35 of 81
neighbors: 0.55  # K = 45 of 81
search:
  window: [7, 9, 11, 13]
  neighbors: [0.55, 0.8]
  compared: [0.43, 0.8, 1.0]
