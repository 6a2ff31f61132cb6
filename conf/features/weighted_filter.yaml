defaults: [amplitude, _self_]
filter: weighted
window: 9
