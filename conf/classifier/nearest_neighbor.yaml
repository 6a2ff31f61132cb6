_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: 1
algorithm: brute
