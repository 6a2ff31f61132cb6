defaults: [spectra, _self_]
reduction: mnf
components: 20
