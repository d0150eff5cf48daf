"""Case documents: read, validated, loaded as problems, and stored."""
