defaults: [fused, _self_]
_target_: hsi_exp.features.ContextFeatures
