"""Released functions for the nation's and the states' own frames, on top of the methods that serve every panel."""
