"""What a model does when left to itself: equilibria, cycles and bifurcations."""
