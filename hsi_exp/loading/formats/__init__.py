"""One reader for each file format, all giving a lazily read `Raster`."""
