"""From bytes to values: encodings, YAML and JSON, numbers and names. It knows no network format."""
