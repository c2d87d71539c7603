"""What the analyses share: their interface, and the options for data and models."""
