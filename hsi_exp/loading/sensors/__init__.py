"""What a product's own metadata says. A sensor may use any reader, and no reader knows it."""
