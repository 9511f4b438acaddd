"""Questions asked of counts. Each returns one sentence for each problem."""
