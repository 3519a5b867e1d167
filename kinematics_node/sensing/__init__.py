"""Point clouds and octomaps in; obstacles out."""
