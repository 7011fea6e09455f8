"""Sources of costs: a matrix, a graph, or points with a metric."""
