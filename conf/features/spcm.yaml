defaults: [correntropy, _self_]
side_windows: true
window: 9
compared: 0.43  # S = 35 of 81
neighbors: 0.55  # K = 45 of 81
search:  # The windows and K are those of LCEM, so that the two can be compared.
  compared: [0.43, 0.8, 1.0]
