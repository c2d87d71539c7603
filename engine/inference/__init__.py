"""What the data can say of a model: intervals, sensitivity and comparison."""
