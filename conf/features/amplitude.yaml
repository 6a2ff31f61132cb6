defaults: [spectra, _self_]
scaling: amplitude
