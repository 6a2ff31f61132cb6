# Your own scene: dataset.image=PATH dataset.labels=PATH
_target_: hsi_exp.loading.read_scene
name: null  # default: the image's file name
image: ???  # a file; or a list, glob or folder of band files or images
labels: null  # default: those in the image's file
image_key: null  # the array, layer or sheet to use, in a file that holds several
labels_key: null
axes: null  # bands_last, bands_first or bands_middle; default: what fits the labels
nodata: null
label_column: null  # in a table of spectra: a name, a number from 1, or -1 for the last
decimal: null  # point or comma
encoding: null
band_columns: null  # in a table; default: those named like bands
class_property: null  # the attribute of vector labels that holds the class
labels_crs: null  # of vector labels that name none
alpha: null  # mask or band; default: what the values of an alpha band show
units: null  # physical or stored: whether to apply a file's scale and offset
combine: null  # bands or images; default: what the files' grids show
mask: null  # pixels to leave out: polygons, or a raster that is 0 elsewhere
clouds: null  # keep: do not mask what a product's quality layer flags
metadata: null  # ignore: read a product's files like any others
groups: null  # the fields: a raster of ids, polygons, or a table's column
unlabelled: null  # default: 0
drop_bands: null  # numbered from 1, as in [1,2,104-108], or names
keep_classes: null  # ids or names
class_names: null  # a list in the order of the ids, or {id: name}
