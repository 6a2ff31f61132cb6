defaults: [amplitude, _self_]
filter: mean
