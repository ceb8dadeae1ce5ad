"""Our Zarr stores, on disk and on S3."""
