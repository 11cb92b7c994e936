"""What an operator sets: environment variables, TOML files and the shipped presets."""
