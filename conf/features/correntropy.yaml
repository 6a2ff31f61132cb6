defaults: [covariance, _self_]
matrix: correntropy
sigma: 0.05
window: spread  # 30 standard deviations of the first principal component
neighbors: 0.55
