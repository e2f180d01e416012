"""A slow reference in high precision, which shares no code and no algorithm with the core."""
